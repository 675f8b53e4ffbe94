// What `pixelbend` is in a browser. Kernels get there through `pixelbend/vite`.
export { latestOnly } from '../core/latest-only.js';
