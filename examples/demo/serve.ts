import { context } from 'esbuild';

export interface Server {
  url: string;
  close(): Promise<void>;
}

/** Serves a folder to this machine only. Without a port, takes a free one. */
export async function serveFolder(servedir: string, port?: number): Promise<Server> {
  const server = await context({ logLevel: 'silent' });
  try {
    const address = await server.serve({ servedir, port, host: '127.0.0.1' });
    return { url: `http://127.0.0.1:${address.port}/`, close: () => server.dispose() };
  } catch (error) {
    await server.dispose();
    throw error;
  }
}
