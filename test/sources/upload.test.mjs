import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import { decode, decodeStream, probe } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { repeated } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';

const CLIP = fixture('mpeg/no-header.mp3');
const LONG = repeated(fixtureBytes(CLIP.name), 200);
const VIDEO_ONLY = Buffer.concat([Buffer.from('\0\0\0\x08moof'), Buffer.alloc(2 ** 21)]);

/** Returns the request, not yet written to, and a promise of the answer's text. */
const CLIENTS = {
  http(url) {
    const request = http.request(url, { method: 'POST', agent: false });
    onTestFinished(() => void request.destroy());
    return [request, once(request, 'response').then(([response]) => response.toArray())];
  },
  http2(url) {
    const session = http2.connect(url);
    onTestFinished(() => session.destroy());
    const request = session.request({ ':method': 'POST' });
    return [request, once(request, 'data')];
  },
};

describe.each([
  ['http', http],
  ['http2', http2],
])('a request of node:%s', (protocol, module) => {
  async function serve(work) {
    const outcomes = [];
    const server = module.createServer((request, response) => {
      const outcome = work(request).catch((error) => error.code);
      outcomes.push(outcome);
      outcome.then((text) => response.end(`${text}`));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const [request, answer] = CLIENTS[protocol](`http://127.0.0.1:${server.address().port}`);
    request.on('error', () => {});
    return { server, request, outcomes, answer: answer.then((chunks) => `${Buffer.concat(chunks)}`, String) };
  }

  async function firstChunk(request) {
    for await (const { position } of decodeStream(request)) return position;
  }

  test.each([
    ['is refused', VIDEO_ONLY, decode, 'INPUT_DATA_ERROR'],
    ['is probed', LONG, async (request) => (await probe(request)).container, 'mpeg'],
    ['is read in part', LONG, async (request) => (await decode(request, { end: 1 })).frameCount, `${CLIP.sampleRate}`],
    ['is left in mid-stream', LONG, firstChunk, '0'],
    ['times out', LONG.subarray(0, 3), (request) => decode(request, { signal: AbortSignal.timeout(20) }), '23'],
  ])('that %s can be answered while its body is still coming', async (_, body, work, expected) => {
    const { request, answer } = await serve(work);
    request.write(body);
    expect(await answer).toBe(expected);
  });

  test('is decoded whole', async () => {
    const { request, answer } = await serve(async (upload) => (await decode(upload)).frameCount);
    request.end(LONG);
    expect(await answer).toBe(`${200 * CLIP.frameCount}`);
  });

  test('can be drained by the server afterwards', async () => {
    const { request, answer } = await serve(async (upload) => {
      await probe(upload);
      await once(upload.resume(), 'end');
      return 'drained';
    });
    request.end(LONG);
    expect(await answer).toBe('drained');
  });

  test('that is broken off is a failure, not a shorter file', async () => {
    const { server, request, outcomes } = await serve(decode);
    request.write(LONG);
    await once(server, 'request');
    request.destroy(new Error('The client has gone'));
    expect(await outcomes[0]).toBe('IO');
  });
});
