// `node --import pixelbend/register` makes kernel files importable.

import { register } from 'node:module';

register('./hooks.js', import.meta.url);
