// PostgreSQL with pgvector: a server by its URL, or else PGlite, in this process's memory.
import { PGlite } from '@electric-sql/pglite';
import { vector } from '@electric-sql/pglite-pgvector';
import pg from 'pg';

export interface Database {
  query<Row>(sql: string, values?: unknown[]): Promise<Row[]>;
  close(): Promise<void>;
}

export async function connect(url?: string): Promise<Database> {
  if (url === undefined) {
    const lite = await PGlite.create({ extensions: { vector } });
    return {
      query: async <Row>(sql: string, values?: unknown[]) =>
        (await lite.query<Row>(sql, values)).rows,
      close: () => lite.close(),
    };
  }
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  return {
    query: async (sql, values) => (await client.query(sql, values)).rows,
    close: () => client.end(),
  };
}
