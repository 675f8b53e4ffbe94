// The other end of `inNewProcess`.

const [module, name, args] = process.argv.slice(2);
console.log(JSON.stringify(await (await import(module))[name](...JSON.parse(args))));
