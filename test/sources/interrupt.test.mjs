// `ByteSource.interrupt`, which no public call gives by itself.
import { expect, test, vi } from 'vitest';
import { openSource } from '../../dist/containers/sources/open-source.js';
import { bytes, serveFile } from './network.mjs';

const REASON = new Error('Overtaken');

async function expectInterrupted(source, byteOffset, isWaiting = () => true) {
  const reading = source.read(byteOffset, 100).catch((error) => error);
  await vi.waitUntil(isWaiting, 5000);
  source.interrupt(REASON);
  expect(await reading).toBe(REASON);
}

async function expectRest(source, start) {
  const chunks = [];
  for (let at = start; chunks.at(-1)?.length !== 0; at += chunks.at(-1).length) {
    chunks.push(await source.read(at, 65536));
  }
  expect(Buffer.concat(chunks).equals(bytes.subarray(start))).toBe(true);
  await source.close();
}

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

test.each([
  ['a stalled body', { stallAtByte: 0 }],
  ['an unanswered request', { respond() {} }],
  ['a back-off', { status: 503, headers: { 'Retry-After': '30' } }],
])('%s is given up', async (_, behaviour) => {
  const server = await serveFile((index) => (index === 1 ? behaviour : {}));
  const source = await openSource(server.url);
  await expectInterrupted(source, 400_000, () => server.requests.length === 2);
  await vi.waitFor(() => expect(server.openCount).toBe(0), 5000);
  await expectRest(source, 200_000);
});

test.each([0, 1])('a stream loses nothing, even of a read that skips ahead, with a pause of %i ms', async (pauseMs) => {
  const { open, opened } = gate();
  async function* pieces() {
    await opened;
    for (let at = 0; at < bytes.length; at += 50_000) yield bytes.subarray(at, at + 50_000);
  }
  const source = await openSource(pieces());
  await expectInterrupted(source, 300_000);
  open();
  if (pauseMs) await new Promise((resolve) => setTimeout(resolve, pauseMs));
  await expectRest(source, 0);
});

test.each([{}, { 'icy-name': 'Test' }])('a download without ranges keeps its connection: %j', async (headers) => {
  const { open, opened } = gate();
  const server = await serveFile({ ranges: false, stallAtByte: 0, resume: opened, headers });
  const source = await openSource(server.url);
  await expectInterrupted(source, 0);
  open();
  await expectRest(source, 0);
  expect(server.requests).toHaveLength(1);
});

test("a station's back-off is given up", async () => {
  const answers = [{ dropAtByte: 0 }, { status: 503, headers: { 'Retry-After': '30' } }, {}];
  const server = await serveFile((index) => ({ ranges: false, headers: { 'icy-name': 'Test' }, ...answers[index] }));
  const source = await openSource(server.url);
  await expectInterrupted(source, 0, () => server.requests.length === 2);
  await Promise.all([expectRest(source, 0), vi.waitUntil(() => server.requests.length === 3, 5000)]);
});

test("the caller's read is not waited for", async () => {
  const read = async (at, count) => (at === 7 ? new Promise(() => {}) : bytes.subarray(at, at + count));
  const source = await openSource({ size: bytes.length, read });
  await expectInterrupted(source, 7);
  source.interrupt(REASON);
  await expectRest(source, 0);
});

test('a stream that is being taken in whole stays whole', async () => {
  const { open, opened } = gate();
  const waiting = gate();
  async function* pieces() {
    yield bytes.subarray(0, 1000);
    waiting.open();
    await opened;
    yield bytes.subarray(1000);
  }
  const source = await openSource(pieces());
  const spooling = source.spool(0, new Uint8Array(0));
  await waiting.opened;
  source.interrupt(REASON);
  open();
  await expectRest(await spooling, 0);
});
