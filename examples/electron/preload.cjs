const { contextBridge, ipcRenderer } = require('electron');

contextBridge.exposeInMainWorld('filterImage', (image, params) => ipcRenderer.invoke('filter-image', image, params));
