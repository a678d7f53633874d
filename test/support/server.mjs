// A real HTTP server on loopback that counts what it sends, and misbehaves on request.
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';

const CHUNK_BYTES = 16 * 1024;

async function* chunksOf(content, start, end) {
  if (start >= end) return;
  if (typeof content === 'string') {
    yield* createReadStream(content, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
    return;
  }
  for (let at = start; at < end; at += CHUNK_BYTES) yield content.subarray(at, Math.min(at + CHUNK_BYTES, end));
}

/** Serves `handle(request, response)` on a free port. Returns `{ url, close }`. */
export async function listen(handle) {
  const server = createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: new URL(`http://127.0.0.1:${server.address().port}/audio`),
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/**
 * Serves `content`, which is bytes or a path, at every URL. Returns `{ url, close, bytesSent, requests, urls, openCount }`:
 * the body bytes written, each request's headers and URL, and the answers under way.
 *
 * `behaviour` is an object, or a function from the request's index and the request to one, with any of:
 * - `ranges: false` ignores range requests, and `maxRangeBytes` shortens them;
 * - `status` fails the request, `headers` adds to the answer's, and `content` replaces the file;
 * - `dropAtByte` cuts the connection at that offset of the file, and `stallAtByte` waits there for `resume`, a promise,
 *   or for ever; `dropAfterBytes` cuts it after so much of the body;
 * - `loseBodiesOver` cuts a longer body before its first byte, which is how `fetch` shows a cut that came before it was read;
 * - `hangUp` cuts it before any answer, and `respond(response, { start, end })` answers by itself.
 */
export async function serve(content, behaviour = {}) {
  const counts = { bytesSent: 0, requests: [], urls: [], openCount: 0 };
  const server = await listen((request, response) => {
    const options = typeof behaviour === 'function' ? behaviour(counts.requests.length, request) : behaviour;
    counts.requests.push(request.headers);
    counts.urls.push(request.url);
    counts.openCount++;
    response.on('close', () => counts.openCount--);
    answer(request, response, { content, ...options }, counts).catch(() => response.destroy());
  });
  return Object.assign(counts, server);
}

async function answer(request, response, options, counts) {
  const { content, ranges = true, maxRangeBytes = Infinity, status, headers } = options;
  if (options.hangUp) return response.destroy();
  if (status) return response.writeHead(status, headers).end();
  const size = typeof content === 'string' ? statSync(content).size : content.length;
  const range = ranges ? /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') : null;
  const start = range ? Number(range[1]) : 0;
  const end = range ? Math.min(size, start + maxRangeBytes, range[2] ? Number(range[2]) + 1 : size) : size;
  if (options.respond) return options.respond(response, { start, end });
  if (range && start >= size) return response.writeHead(416, { 'Content-Range': `bytes */${size}` }).end();
  response.writeHead(range ? 206 : 200, {
    'Content-Length': end - start,
    ...(ranges && { 'Accept-Ranges': 'bytes' }),
    ...(range && { 'Content-Range': `bytes ${start}-${end - 1}/${size}` }),
    ...headers,
  });
  response.flushHeaders();

  const closed = new Promise((resolve) => response.on('close', resolve));
  const send = async (from, to) => {
    for await (const chunk of chunksOf(content, from, to)) {
      if (response.destroyed) return;
      counts.bytesSent += chunk.length;
      await Promise.race([new Promise((resolve) => response.write(chunk, resolve)), closed]);
    }
  };
  const { dropAtByte = Infinity, dropAfterBytes = Infinity, stallAtByte = Infinity, resume = closed } = options;
  const stop = end - start > options.loseBodiesOver ? start : Math.min(end, dropAtByte, start + dropAfterBytes);
  const stall = Math.max(start, Math.min(stop, stallAtByte));
  await send(start, stall);
  if (stall < stop) await resume;
  await send(stall, stop);
  return stop < end ? response.destroy() : response.end();
}
