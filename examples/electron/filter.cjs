// The main process's side. It knows nothing of Electron, so plain Node can test it.

const { readFileSync } = require('node:fs');
const { compileKernel, latestOnly } = require('pixelbend');

const sepia = compileKernel(readFileSync(require.resolve('pixelbend/kernels/sepia.pbk')));
const render = latestOnly((signal, src, params) =>
  sepia.createOutputAsync(src.width, src.height, { src }, params, { signal }),
);

/** A handler for `ipcMain.handle`. It gives null for a request that a newer one has overtaken. */
exports.filterImage = (_event, src, params) =>
  render(src, params).then(
    ({ dst }) => dst,
    (error) => (error.name === 'AbortError' ? null : Promise.reject(error)),
  );
