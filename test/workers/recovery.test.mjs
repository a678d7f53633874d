// One bad moment must not last: a hang, a lack of handles or of memory, objects that are never closed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AudioCodec, configureWorkers, decode, decodeStream, registerDecoder } from 'decant-audio';
import { afterEach, describe, expect, onTestFinished, test } from 'vitest';
import { delay, play } from '../support/codec.mjs';
import { inChunks, repeated } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { keysWithWrong, mp4Under } from '../support/long-files.mjs';
import { testKey } from '../support/mp4-protection.mjs';
import { runProgram, scratchFolder, start } from '../support/process.mjs';
import { Command, TOY, toyPacket } from '../support/toy-decoder.mjs';

const CLIP = fixture('mpeg/no-header.mp3');
const LONG_MP3 = repeated(fixtureBytes(CLIP.name), 150);
const isLinux = process.platform === 'linux';

registerDecoder(TOY);
registerDecoder({
  name: 'spinner',
  mime: 'audio/mpeg',
  moduleUrl: 'data:text/javascript,export const createDecoder = () => ({ decode() { for (;;); } })',
});
afterEach(() => configureWorkers({ maxThreads: undefined, watchdogMs: undefined }));

async function hangWorker() {
  const codec = AudioCodec.createByName('toy');
  onTestFinished(() => codec.destroy());
  codec.configure({ sampleRate: 8000, channelCount: 1 });
  await expect(play(codec, [toyPacket(Command.spin)])).rejects.toMatchObject({ code: 'SERVICE_DIED' });
}

/** The stream's bytes. After each of the chunks at `hangIndexes`, another stream hangs a worker while this one reads on. */
async function streamWithHangs(source, options, hangIndexes = []) {
  const chunks = [];
  const hangs = [];
  onTestFinished(() => Promise.all(hangs));
  for await (const { data } of decodeStream(source, { threads: 2, ...options })) {
    if (hangIndexes.includes(chunks.length)) {
      hangs.push(hangWorker());
      await delay(500);
    }
    chunks.push(new Uint8Array(data.buffer));
  }
  return Buffer.concat(chunks);
}

describe('a worker that hangs', () => {
  test.each([1, 2])('is stopped though its caller has left, with %i threads', async (maxThreads) => {
    configureWorkers({ maxThreads, watchdogMs: 1500 });
    const impatient = () => ({ threads: 1, signal: AbortSignal.timeout(700) });
    await expect(decode(CLIP.path, { decoder: 'spinner', ...impatient() })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    let failureCount = 0;
    while (failureCount < 10 && !(await decode(CLIP.path, impatient()).catch(() => {}))) failureCount++;
    expect(failureCount).toBeLessThan(10);
  });

  const keys = [1, 2].map(testKey);
  test.each([
    ['MP3', async () => LONG_MP3, {}, 1],
    ['MP3 on two lanes', async () => LONG_MP3, {}, 2],
    ['resampled MP3', async () => LONG_MP3, { sampleRate: 16_000 }, 1],
    ['encrypted AAC', () => mp4Under(keys, 'aac', 3000), { keys: keysWithWrong(keys, -1) }, 1],
  ])('takes nothing from a stream of %s, which cannot seek', async (_, makeFile, options, maxThreads) => {
    const bytes = await makeFile();
    const expected = await streamWithHangs(bytes, options);
    configureWorkers({ maxThreads, watchdogMs: 1500 });
    const actual = await streamWithHangs(
      inChunks(bytes, () => 50_000),
      options,
      [3],
    );
    expect(actual.length).toBe(expected.length);
    expect(actual.equals(expected)).toBe(true);
  });

  test('is got over only once by one stream', async () => {
    configureWorkers({ maxThreads: 1, watchdogMs: 1500 });
    await expect(streamWithHangs(LONG_MP3, {}, [3, 40]).then(() => 'finished')).rejects.toMatchObject({
      code: 'SERVICE_DIED',
    });
  });

  test('fails a stream that cannot be split, and its culprit', async () => {
    configureWorkers({ maxThreads: 1, watchdogMs: 1500 });
    const heAac = repeated(fixtureBytes('aac/he.aac'), 200);
    await expect(streamWithHangs(heAac, {}, [1]).then(() => 'finished')).rejects.toMatchObject({
      code: 'SERVICE_DIED',
    });
    await expect(decode(CLIP.path, { decoder: 'spinner' })).rejects.toThrow(/did not answer/);
  });
});

function runLimited(limit, code, flags = []) {
  const command = [`ulimit ${limit} && exec "$0" "$@"`, process.execPath, ...flags, '--input-type=module', '-e', code];
  return start('sh', ['-c', ...command]).done.then(({ stdout, stderr }) => `${stdout}${stderr}`.trim());
}

describe.runIf(isLinux)('a lack', () => {
  const path = JSON.stringify(CLIP.path);

  test('of file handles never comes from many calls at once', async () => {
    const code = `import { decode, probe } from 'decant-audio';
      const results = await Promise.all(Array.from({ length: 500 }, () => [decode(${path}), probe(${path})]).flat());
      console.log(results.filter(({ frameCount }) => frameCount === ${CLIP.frameCount}).length);`;
    expect(await runLimited('-n 128', code)).toBe('500');
  });

  test('of file handles is forgotten, by the calling thread and by the pool', async () => {
    const code = `import * as fs from 'node:fs';
      import { decode } from 'decant-audio';
      const bytes = fs.readFileSync(${path});
      const attempt = () => decode(bytes, { threads: 1, sampleRate: 8000 }).then(() => 'decoded', (error) => error.name);
      const taken = [];
      try { for (;;) taken.push(fs.openSync(${path})); } catch {}
      const outcomes = [await attempt()];
      // With each further handle, the failure comes at a later step.
      while (taken.length > 0 && outcomes.length < 12) {
        fs.closeSync(taken.pop());
        outcomes.push(await attempt());
      }
      for (const fd of taken) fs.closeSync(fd);
      console.log([...new Set(outcomes)].sort().join(), await attempt());`;
    expect(await runLimited('-n 128', code)).toBe('DecantError,decoded decoded');
  });

  test('of address space names its remedy, and one memory is enough for decode', async () => {
    const code = `import { decode } from 'decant-audio';
      for (const options of [{}, { sampleRate: 8000 }]) {
        console.log(await decode(${path}, options).then(() => 'decoded', (error) => error.message));
      }`;
    expect(await runLimited('-v 16000000', code)).toMatch(/^decoded\n.*--disable-wasm-trap-handler$/);
    expect(await runLimited('-v 16000000', code, ['--disable-wasm-trap-handler'])).toBe('decoded\ndecoded');
  });
});

test('a WASM memory that could not be had is asked for again', async () => {
  const { stdout } = await runProgram(`import { decode } from 'decant-audio';
    const { Instance } = WebAssembly;
    const attempt = () => decode(${JSON.stringify(CLIP.path)}, { threads: 0, sampleRate: 8000 }).then(() => 'decoded', (error) => error.code);
    let allowedCount = 1;
    WebAssembly.Instance = function (...args) {
      if (allowedCount-- > 0) return new Instance(...args);
      throw new RangeError('WebAssembly.Instance(): Out of memory: Cannot allocate Wasm memory for new instance');
    };
    const first = await attempt();
    WebAssembly.Instance = Instance;
    console.log(first, await attempt());`);
  expect(stdout).toBe('SERVICE_DIED decoded');
});

test('codecs and streams that are dropped unclosed give their decoders back, and one at work keeps its own', async () => {
  const folder = scratchFolder();
  const [module, log] = [join(folder, 'decoder.mjs'), join(folder, 'closed')];
  writeFileSync(log, '');
  writeFileSync(
    module,
    `import { appendFileSync } from 'node:fs';
    const block = { sampleRate: 44100, channelCount: 1, channelLayout: 4, frameCount: 1152, channels: [new Float32Array(1152)] };
    export const createDecoder = () => ({ decode: (_, output) => output(block), reset() {}, close: () => appendFileSync(${JSON.stringify(log)}, 'x') });`,
  );
  const result = await runProgram(
    `import { readFileSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { pathToFileURL } from 'node:url';
    import { AudioCodec, decodeStream, registerDecoder } from 'decant-audio';
    import { createMediaKeySystem } from 'decant-audio/drm';
    registerDecoder({ name: 'counted', mime: 'audio/mpeg', moduleUrl: pathToFileURL(${JSON.stringify(module)}) });
    const long = Buffer.concat(new Array(100).fill(readFileSync(${JSON.stringify(CLIP.path)})));
    globalThis.session = createMediaKeySystem('org.w3.clearkey').createMediaKeySession();
    let outputCount = 0;
    async function startCodec(isEndless) {
      const codec = AudioCodec.createByName('counted');
      codec.registerCallback({
        onNeedInputBuffer(index, buffer) {
          buffer.attr = { pts: 0, offset: 0, size: 1, flags: 0 };
          if (isEndless) codec.pushInputBuffer(index);
        },
        onNewOutputBuffer: (index) => codec.freeOutputBuffer(index, outputCount++),
        onStreamChanged() {},
        onError() {},
      });
      codec.setDecryptionConfig(session);
      codec.configure({ sampleRate: 44100, channelCount: 1 });
      await codec.start();
    }
    await startCodec(true);
    for (let count = 0; count < 10; count++) await Promise.all([startCodec(false), decodeStream(long, { decoder: 'counted' }).next()]);
    const closedCount = () => readFileSync(${JSON.stringify(log)}).length;
    for (let tries = 0; tries < 200 && closedCount() < 20; tries++) gc(await setTimeout(20));
    for (const before = outputCount; outputCount === before; ) await setTimeout(20);
    console.log(closedCount());
    process.exit();`,
    ['--expose-gc'],
  );
  expect(result).toMatchObject({ stdout: '20', stderr: '' });
});
