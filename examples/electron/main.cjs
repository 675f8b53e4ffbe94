// electron examples/electron/main.cjs

const { join } = require('node:path');
const { app, BrowserWindow, ipcMain } = require('electron');
const { filterImage } = require('./filter.cjs');

app.whenReady().then(() => {
  ipcMain.handle('filter-image', filterImage);
  new BrowserWindow({ webPreferences: { preload: join(__dirname, 'preload.cjs') } }).loadFile(
    join(__dirname, 'index.html'),
  );
});
app.on('window-all-closed', () => app.quit());
