// Web sites on loopback, under a strict Content Security Policy and without cross-origin isolation.
//
// A site is `{ url, routes, requests, close }`. It serves test/fixtures at /fixtures/, with range requests. `routes`
// maps further paths to bytes or to a `(request, response)` handler, and `requests` lists each `{ path, range }`.
import { readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { FIXTURE_DIR } from '../support/fixtures.mjs';

const POLICY = "script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'";
const CONTENT_TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.mjs': 'text/javascript', '.css': 'text/css' };

function sendBytes(request, response, path, bytes) {
  const headers = { 'Content-Type': CONTENT_TYPES[extname(path)] ?? 'application/octet-stream' };
  const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
  const start = range ? Number(range[1]) : 0;
  const end = range?.[2] ? Math.min(bytes.length, Number(range[2]) + 1) : bytes.length;
  if (range && start >= end) return response.writeHead(416, { 'Content-Range': `bytes */${bytes.length}` }).end();
  if (range) headers['Content-Range'] = `bytes ${start}-${end - 1}/${bytes.length}`;
  response.writeHead(range ? 206 : 200, { ...headers, 'Accept-Ranges': 'bytes', 'Content-Length': end - start });
  return response.end(bytes.subarray(start, end));
}

function sendFile(request, response, file) {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return response.writeHead(404).end();
  return sendBytes(request, response, file, readFileSync(file));
}

async function startSite(server, serveApp, headers = {}) {
  const routes = new Map([['/favicon.ico', new Uint8Array()]]);
  const requests = [];
  server.on('request', (request, response) => {
    const path = new URL(request.url, 'http://localhost').pathname;
    const route = routes.get(path);
    requests.push({ path, range: request.headers.range });
    response.setHeaders(new Headers({ 'Content-Security-Policy': POLICY, ...headers }));
    if (typeof route === 'function') route(request, response);
    else if (route) sendBytes(request, response, path, route);
    else if (path.startsWith('/fixtures/')) sendFile(request, response, join(FIXTURE_DIR, '..', path));
    else serveApp(request, response, path);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    routes,
    requests,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Serves static files, with any further `headers`. The site also has their `folder`. */
export async function serveFolder(folder, headers) {
  const site = await startSite(
    createServer(),
    (request, response, path) =>
      sendFile(request, response, join(folder, path.endsWith('/') ? `${path}index.html` : path)),
    headers,
  );
  return { ...site, folder };
}

/** Serves an application's source through Vite's development server. */
export async function serveViteDev(root) {
  const server = createServer();
  const vite = await (await import('vite')).createServer({
    root,
    logLevel: 'warn',
    server: { middlewareMode: true, hmr: { server } },
  });
  const site = await startSite(server, (request, response) => vite.middlewares(request, response));
  return { ...site, close: () => vite.close().then(site.close) };
}
