// An HTTP server that blurs images on a pool, and so stays free to answer meanwhile.
// node --import tsmpi/typescript examples/images/server.ts 8080
// curl --data-binary @photo.ppm 'localhost:8080/blur?radius=3' -o soft.ppm
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { createPool } from 'tsmpi/pool';

const LARGEST_BODY = 64 * 2 ** 20;
const STATUS_BY_CODE: Record<string, number | undefined> = { BAD_IMAGE: 400, ERR_NO_MEM: 503 };

const filters = new URL('./filters.js', import.meta.url);
const pool = await createPool<typeof import('./filters.js')>(filters, { maxQueue: 100 });

async function answer(
  request: IncomingMessage,
  signal: AbortSignal,
): Promise<[number, Uint8Array | string]> {
  const { pathname, searchParams } = new URL(request.url!, 'http://localhost');
  const radius = searchParams.get('radius') ?? '2';
  if (request.method !== 'POST' || pathname !== '/blur') return [404, 'POST an image to /blur.\n'];
  if (!/^\d{1,4}$/.test(radius)) return [400, 'The radius is not a whole number up to 9999.\n'];
  if (!(Number(request.headers['content-length']) <= LARGEST_BODY)) {
    return [413, `The Content-Length must be given, and be at most ${LARGEST_BODY}.\n`];
  }
  return [200, await pool.run('blur', [await buffer(request), Number(radius)], { signal })];
}

const server = createServer(async (request, response) => {
  // A client that leaves takes its task along.
  const client = new AbortController();
  response.on('close', () => client.abort());
  const [status, body] = await answer(request, client.signal).catch(
    ({ code, message }) => [STATUS_BY_CODE[code] ?? 500, `${message}\n`] as const,
  );
  const type = status === 200 ? 'image/x-portable-anymap' : 'text/plain; charset=utf-8';
  response.writeHead(status, { 'content-type': type }).end(body);
});

server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () => {
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
process.once('SIGTERM', () => server.close(() => pool.close()));
