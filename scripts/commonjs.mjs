// `dist/cjs`: the library for loaders that cannot `require` an ES module, such as Jest's. Node itself uses the ES modules.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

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
}
