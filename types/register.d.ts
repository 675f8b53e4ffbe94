// Generated from ts/ by `npm run build`.


export {};
