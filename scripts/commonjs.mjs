// `dist/cjs`: the library for loaders that cannot `require` an ES module, such as Jest's. Node itself uses the ES modules.
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { build } from 'esbuild';

/** A file trace made on Node 20 finds the CommonJS entry alone, though that Node then loads the ES module. */
function nameTwinsForTraces() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const conditions of Object.values(exports)) {
    if (!conditions['module-sync']) continue;
    const entry = conditions.require.default;
    const twin = posix.relative(posix.dirname(entry), conditions['module-sync'].default);
    appendFileSync(
      entry,
      `// Never called. It names the ES module for file traces.
function tracedTwin() {
  const { join } = require("node:path");
  return join(__dirname, ${JSON.stringify(twin)});
}
`,
    );
  }
}

export async function buildCommonJs() {
  const files = readdirSync('dist', { recursive: true }).filter(
    (file) => file.endsWith('.js') && !/^(cli|studio|browser)[\\/]/.test(file),
  );
  // Only `package.js` asks where it is, and it is given the place of its twin.
  const locate = {
    name: 'locate',
    setup: (builder) =>
      builder.onLoad({ filter: /[\\/]package\.js$/ }, ({ path }) => ({
        contents: readFileSync(path, 'utf8')
          .replace('dirname(fileURLToPath(import.meta.url))', "__dirname, '..'")
          .replace('import.meta.url', "pathToFileURL(join(__dirname, '../package.js'))"),
      })),
  };
  await build({
    entryPoints: files.filter((file) => !/workers[\\/]main/.test(file)).map((file) => `dist/${file}`),
    outdir: 'dist/cjs',
    format: 'cjs',
    platform: 'node',
    supported: { 'dynamic-import': false },
    plugins: [locate],
    logLevel: 'warning',
  });
  writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
  nameTwinsForTraces();
}
