// npx vite examples/vite

import pixelbend from 'pixelbend/vite';

export default { plugins: [pixelbend()] };
