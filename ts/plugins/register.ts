// `node --import pixelbend/register` makes kernel files importable.
import nodeModule from 'node:module';
import { packageFile } from '../package.js';
import { loadNow } from './hooks.js';

// Newer versions of Node have hooks that run on this thread, and warn about the others.
const { registerHooks } = nodeModule as { registerHooks?(hooks: { load: typeof loadNow }): void };
if (registerHooks) registerHooks({ load: loadNow });
else nodeModule.register(packageFile('dist/plugins/hooks.js'));
