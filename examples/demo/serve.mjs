// Bundles the demo and serves it on loopback, with its samples and a Clear Key licence server.
//
//   npm run demo            # on any free port
//   npm run demo -- 8080
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { HLS_KEY, SAMPLE_KEYS } from './samples/keys.mjs';

const POLICY = [
  "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'",
  // For the URL field, the cover and the media session.
  "connect-src 'self' http: https:; img-src 'self' blob:; media-src blob:",
].join('; ');
const CONTENT_TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };
const MAX_REQUEST_BYTES = 16 * 1024;

/** Everything that is served, by path. */
async function gatherFiles() {
  const root = fileURLToPath(new URL('page', import.meta.url));
  const settings = { write: false, assetsInlineLimit: 0 };
  const { output } = await build({ root, configFile: false, logLevel: 'error', build: settings });
  const files = new Map(output.map(({ fileName, code, source }) => [`/${fileName}`, code ?? source]));
  for (const name of readdirSync(new URL('samples', import.meta.url))) {
    if (extname(name) !== '.mjs')
      files.set(`/samples/${name}`, readFileSync(new URL(`samples/${name}`, import.meta.url)));
  }
  return files.set('/hls-key', Buffer.from(HLS_KEY, 'hex'));
}

async function readKeyIds(request) {
  let body = '';
  for await (const chunk of request) {
    body += chunk;
    if (body.length > MAX_REQUEST_BYTES) throw new Error('The request is too long');
  }
  return JSON.parse(body).kids.map(String);
}

/** A real server would first check who is asking. */
async function answerLicenseRequest(request, response) {
  const kids = await readKeyIds(request).catch(() => undefined);
  if (!kids) return response.writeHead(400).end('This is not a Clear Key request');
  const keys = kids.flatMap((kid) => {
    const key = SAMPLE_KEYS[Buffer.from(kid, 'base64url').toString('hex')];
    return key ? [{ kty: 'oct', kid, k: Buffer.from(key, 'hex').toString('base64url') }] : [];
  });
  if (keys.length === 0) return response.writeHead(404).end('It has only the key of the bundled sample');
  return response
    .writeHead(200, { 'Content-Type': 'application/json' })
    .end(JSON.stringify({ keys, type: 'temporary' }));
}

/** Range requests are what lets a URL seek. */
function sendRange({ headers }, response, bytes) {
  const range = /^bytes=(\d+)-(\d*)$/.exec(headers.range ?? '');
  if (!range) return response.end(bytes);
  const [start, end] = [Number(range[1]), Math.min(Number(range[2] || Infinity) + 1, bytes.length)];
  if (start >= end) return response.writeHead(416, { 'Content-Range': `bytes */${bytes.length}` }).end();
  return response
    .writeHead(206, { 'Content-Range': `bytes ${start}-${end - 1}/${bytes.length}` })
    .end(bytes.subarray(start, end));
}

function answer(files, request, response) {
  const [path] = request.url.split('?');
  if (request.method === 'POST' && path === '/license') return answerLicenseRequest(request, response);
  const name = path === '/' ? '/index.html' : path;
  if (!files.has(name)) return response.writeHead(404).end('Not found');
  const type = CONTENT_TYPES[extname(name)] ?? 'application/octet-stream';
  return sendRange(
    request,
    response.setHeader('Content-Type', type).setHeader('Content-Security-Policy', POLICY),
    Buffer.from(files.get(name)),
  );
}

try {
  const files = await gatherFiles();
  const server = createServer((request, response) => answer(files, request, response));
  await new Promise((resolve, reject) =>
    server.on('error', reject).listen(Number(process.argv[2] ?? 0), '127.0.0.1', resolve),
  );
  console.log(`The demo is at http://127.0.0.1:${server.address().port}/`);
} catch (error) {
  console.error(`The demo could not start: ${error.message}`);
  process.exitCode = 1;
}
