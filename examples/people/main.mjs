// node examples/people/main.mjs <mysql2 settings as JSON> [name:age]...

import { threadModule, WorkQueue } from 'pixelbend';

const [config, ...newcomers] = process.argv.slice(2);
const db = threadModule(new URL('./db.mjs', import.meta.url));
const pool = new WorkQueue(db);
await pool.init({ threads: 2, threadStartParams: [JSON.parse(config)] });

const insertPerson = pool.promisify(db.insertPerson);
await Promise.all(
  newcomers.map((entry) => entry.split(':')).map(([name, age]) => insertPerson({ name, age: Number(age) })),
);

for await (const { name, age } of pool.asyncify(db.findPersons)()) console.log(`${name}, ${age}`);
await pool.deinitAsync();
