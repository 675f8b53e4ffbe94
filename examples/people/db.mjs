// Runs on each worker thread, which has one connection and its prepared statements.

import { createConnection } from 'mysql2/promise';

const PAGE = 100;
let connection;
let insert;
let select;

export async function onThreadStart(config) {
  connection = await createConnection(config);
  await connection.query(
    'CREATE TABLE IF NOT EXISTS person (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(200) NOT NULL, age INT NOT NULL)',
  );
  insert = await connection.prepare('INSERT INTO person (name, age) VALUES (?, ?)');
  select = await connection.prepare(`SELECT id, name, age FROM person WHERE id > ? ORDER BY id LIMIT ${PAGE}`);
}

export async function onThreadEnd() {
  await connection.end();
}

export async function insertPerson({ name, age }) {
  const [{ insertId }] = await insert.execute([name, age]);
  return insertId;
}

/** A page at a time, so that the connection is free for other jobs while the reader takes its time. */
export async function* findPersons() {
  for (let after = 0; after !== undefined; ) {
    const [rows] = await select.execute([after]);
    yield* rows;
    after = rows[PAGE - 1]?.id;
  }
}
