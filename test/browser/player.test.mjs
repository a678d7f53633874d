// What the player really renders, recorded on the audio thread, against what Node decodes.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KEY, KID, OTHER_KEY } from '../drm/keys.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { keysWithWrong, mp4Under, webmUnder } from '../support/long-files.mjs';
import { testKey } from '../support/mp4-protection.mjs';
import { joinPages, splitPages } from '../support/ogg-pages.mjs';
import { snrDb } from '../support/signals.mjs';
import { wavHeader } from '../support/wav-builder.mjs';
import {
  decoded,
  expectJump,
  expectSame,
  from,
  fromFirstSound,
  RATE,
  song,
  usePlayerPages,
  withoutSilence,
} from './player-support.mjs';

const rig = usePlayerPages();
const short = song(1);
const long = song(4, 2);
const byteAt = (seconds) => seconds * RATE * 8;
const packageFile = (path) => readFileSync(new URL(`../../${path}`, import.meta.url));

const playALittle = (page, source) => page.evaluate((url) => player.load(url), source).then(() => page.playTo());

describe('rendering', () => {
  test.each([
    ['mpeg/vbr.mp3', RATE],
    ['mpeg/cbr.mp3', 44_100],
    ['raw/stereo.aac', 44_100],
    ['ogg/stereo.opus', RATE],
    ['ogg/mono-8k.oga', RATE],
    ['ogg/speakers-6.ogg', 44_100],
    ['amr/nb.amr', RATE],
  ])('%s comes out at %i Hz just as Node decodes it', async (name, sampleRate) => {
    const page = await rig.open({}, { sampleRate });
    await page.evaluate((url) => player.load(url), `/fixtures/${name}`);
    const expected = await decoded(fixtureBytes(name), { sampleRate });
    expectSame(withoutSilence(await page.finish()), withoutSilence(expected));
    const { currentTime, duration } = await page.evaluate(() => ({
      duration: player.duration,
      currentTime: player.currentTime,
    }));
    expect(Math.round(duration * sampleRate)).toBe(expected.length / 2);
    expect(currentTime).toBe(duration);
  });

  test('six channels stay six if they are asked for', async () => {
    const page = await rig.open({}, { channelCount: 6 });
    await page.evaluate(() => player.load('/fixtures/ogg/speakers-6.opus'));
    const expected = await decoded(fixtureBytes('ogg/speakers-6.opus'), { channelCount: 6 });
    expectSame(withoutSilence(await page.finish(), 6), withoutSilence(expected, 6));
  });

  test('states and events follow one another', async () => {
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate(() => player.load('/song.wav'));
    await page.finish();
    const states = (await page.events('statechange')).map(({ state }) => state);
    expect(states.slice(0, 2)).toEqual(['loading', 'paused']);
    expect(states.slice(-2)).toEqual(['playing', 'ended']);
    expect(await page.events('ended')).toHaveLength(1);
    expect(await page.events('durationchange')).toHaveLength(1);
    expect((await page.events('timeupdate')).length).toBeGreaterThan(20);
    expect(await page.evaluate(() => [player.paused, player.duration, player.track.codec])).toEqual([true, 1, 'pcm']);
  });

  test('a pause holds the place, and currentTime names it to the frame', async () => {
    const page = await rig.open({ 'song.wav': long.bytes });
    await playALittle(page, '/song.wav');
    const heard = [];
    const readCounts = async () => {
      heard.push(...withoutSilence(await page.evaluate(() => takeRecording())));
      return Math.round((await page.evaluate(() => player.currentTime)) * RATE) - heard.length / 2;
    };
    await expect.poll(readCounts, { timeout: 60_000 }).toBe(0);
    expect(await page.evaluate(() => player.state)).toBe('paused');
    expectSame([...heard, ...withoutSilence(await page.finish())], long.samples);
  });

  test('volume scales the output, and play after the end starts over', async () => {
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate(() => player.load('/song.wav'));
    await page.finish();
    await page.evaluate(() => {
      player.volume = 0.25;
      return player.play();
    });
    const quiet = short.samples.map((sample) => sample / 4);
    expectSame(withoutSilence(await page.finish()), quiet);
  });

  test('a 200 ms block of the main thread leaves no gap', async () => {
    const page = await rig.open({ 'song.wav': long.bytes });
    const blockedAt = await page.evaluate(async () => {
      await player.load('/song.wav');
      await until(() => player.stats.leadSeconds >= 2);
      await player.play();
      await until(() => player.currentTime > 0);
      const { currentTime } = player;
      for (const end = performance.now() + 200; performance.now() < end; );
      return currentTime;
    });
    const recording = await page.finish();
    const unbroken = long.samples.subarray(0, 2 * Math.round((blockedAt + 1) * RATE));
    expectSame(fromFirstSound(recording).subarray(0, unbroken.length), unbroken);
    expectSame(withoutSilence(recording), long.samples);
  });
});

describe('a change of format', () => {
  const concat = (...names) => new Uint8Array(Buffer.concat(names.map(fixtureBytes)));
  const streams = {
    'codec and rate, in a chained Ogg': fixtureBytes('ogg/chained.ogg'),
    'rate and channels, in a chained Vorbis': concat('ogg/mono-8k.ogg', 'ogg/stereo.ogg'),
    'rate and channels, in ADTS': concat('raw/stereo.aac', 'raw/mono.aac'),
    'rate, in MP3': concat('mpeg/no-header.mp3', 'mpeg/mpeg2.mp3'),
  };

  test.each(Object.keys(streams))('of %s is played through', async (kind) => {
    const page = await rig.open({ stream: streams[kind] });
    await page.evaluate(() => player.load('/stream'));
    expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(streams[kind])));
  });

  test('is followed by seeks in both directions', async () => {
    const bytes = streams['rate and channels, in a chained Vorbis'];
    const whole = await decoded(bytes);
    const page = await rig.open({ stream: bytes });
    await page.evaluate(() => player.load('/stream'));
    for (const seconds of [whole.length / 2 / RATE - 0.3, 0.1]) {
      await page.evaluate((time) => player.seek(time), seconds);
      expectSame(withoutSilence(await page.finish()), withoutSilence(from(whole, seconds)));
    }
  });
});

describe('seeking', () => {
  test('while playing goes on at the very frame', async () => {
    const page = await rig.open({ 'song.wav': long.bytes });
    const time = await page.evaluate(async () => {
      await player.load('/song.wav');
      await player.play();
      await until(() => player.currentTime > 0.1);
      const seeking = player.seek(3.30001);
      const { currentTime } = player;
      await seeking;
      return currentTime;
    });
    expect(time).toBe(3.3);
    expectJump(await page.finish(), long.samples, from(long.samples, 3.3));
  });

  test.each([
    ['mpeg/vbr.mp3', RATE],
    ['mpeg/cbr.mp3', 44_100],
    ['mpeg/cbr.mp3', RATE],
    ['raw/stereo.aac', RATE],
    ['ogg/stereo.ogg', 44_100],
    ['ogg/mono-8k.oga', 44_100],
  ])('in %s at %i Hz gives the PCM of an unbroken decode', async (name, sampleRate) => {
    const page = await rig.open({}, { sampleRate });
    await playALittle(page, `/fixtures/${name}`);
    await page.evaluate(() => player.seek(0.6543));
    const whole = await decoded(fixtureBytes(name), { sampleRate });
    // The last bit of an MP3's floats may depend on where decoding began, in Node too.
    const tolerance = name.endsWith('.mp3') ? 2 ** -20 : 0;
    expectJump(await page.finish(), whole, from(whole, 0.6543, sampleRate), tolerance);
    expect(await page.events('warning')).toEqual([]);
  });

  test('by the option start in Opus, whose decoder only converges, lands on the frame', async () => {
    const page = await rig.open();
    await page.evaluate(() => player.load('/fixtures/ogg/stereo.opus', { start: 0.6543 }));
    const heard = withoutSilence(await page.finish());
    const expected = from(await decoded(fixtureBytes('ogg/stereo.opus')), 0.6543);
    expect(heard.length).toBe(expected.length);
    expect(snrDb(heard, expected)).toBeGreaterThan(60);
  });

  test('in a burst ends at the last place, and every promise resolves', async () => {
    const page = await rig.open({ 'song.wav': long.bytes });
    await page.evaluate(async () => {
      await player.load('/song.wav');
      await player.play();
      const seeks = [];
      for (let index = 0; index < 120; index++) {
        seeks.push(player.seek((index * 0.37) % 3));
        // Gaps of all lengths, to catch earlier seeks at every stage.
        if (index % 3 === 1) for (let turn = 0; turn < index; turn++) await null;
        if (index % 3 === 2) await new Promise((resolve) => setTimeout(resolve, index % 20));
      }
      await Promise.all([...seeks, player.seek(3.5)]);
    });
    const heard = withoutSilence(await page.finish());
    const rest = from(long.samples, 3.5);
    expectSame(heard.subarray(-rest.length), rest);
    expect(heard.at(-rest.length - 1)).not.toBe(long.samples.at(-rest.length - 1));
  });

  test.each([1, 99, Infinity])('to %d s, at or past the end, ends', async (seconds) => {
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate((time) => player.load('/song.wav').then(() => player.seek(time)), seconds);
    expect(withoutSilence(await page.finish())).toHaveLength(0);
    expect(await page.evaluate(() => player.currentTime)).toBe(1);
  });

  test.each([
    ['inside', 3.2, 4],
    ['beyond', 3.2, 0.5],
  ])('in a stream goes forward %s the lead, and refuses to go back', async (_, seconds, leadSeconds) => {
    const { url } = await rig.serve(long.bytes, { ranges: false });
    const page = await rig.open({}, { leadSeconds });
    await playALittle(page, url.href);
    await page.evaluate(
      (lead) => until(() => player.stats.leadSeconds + player.currentTime >= lead - 0.01),
      leadSeconds,
    );
    expect(await page.evaluate(() => player.seekable)).toBe(false);
    expect(await page.evaluate(() => failureOf(player.seek(0)))).toMatchObject({ code: 'IO' });
    await page.evaluate((time) => player.seek(time), seconds);
    expectJump(await page.finish(), long.samples, from(long.samples, seconds));
  });
});

describe('a slow or broken source', () => {
  test.each([true, false])('starts early, reports an underrun and loses nothing (ranges: %s)', async (ranges) => {
    let release;
    const resume = new Promise((resolve) => {
      release = resolve;
    });
    const server = await rig.serve(long.bytes, { ranges, stallAtByte: byteAt(1), resume });
    const page = await rig.open();
    await page.evaluate(async (url) => {
      await Promise.all([player.load(url), player.play()]);
      await until(() => player.stats.underrunCount > 0);
    }, server.url.href);
    const [{ time, state }] = await page.events('underrun');
    const before = withoutSilence(await page.evaluate(() => takeRecording()));
    expect(server.bytesSent).toBeLessThan(long.bytes.length / 3);
    expect(state).toBe('buffering');
    expect(time).toBeGreaterThanOrEqual(0.5);
    expect(time).toBeLessThanOrEqual(1);
    expect(before.length / 2).toBeGreaterThanOrEqual(Math.round(time * RATE));
    release();
    expectSame([...before, ...withoutSilence(await page.finish())], long.samples);
  });

  test('a seek during a stall takes effect when the data come', async () => {
    let release;
    const resume = new Promise((resolve) => {
      release = resolve;
    });
    const server = await rig.serve(long.bytes, { stallAtByte: byteAt(1), resume });
    const page = await rig.open();
    await page.evaluate(async (url) => {
      await Promise.all([player.load(url), player.play()]);
      await until(() => player.stats.underrunCount > 0);
      void player.seek(3.5);
    }, server.url.href);
    release();
    expectJump(await page.finish(), long.samples, from(long.samples, 3.5));
  });

  test('the lead and the download stay bounded', async () => {
    const header = wavHeader({ sampleRate: RATE, channelCount: 2, frameCount: 300 * RATE, bits: 32, float: true });
    const bytes = Buffer.concat([header, Buffer.alloc(byteAt(300))]);
    const server = await rig.serve(bytes);
    const page = await rig.open({}, { leadSeconds: 1 });
    await page.evaluate(async (url) => {
      await player.load(url);
      await until(() => player.stats.leadSeconds >= 1);
      await player.play();
      await until(() => player.currentTime > 2);
    }, server.url.href);
    const updates = await page.events('timeupdate');
    expect(await page.evaluate(() => player.duration)).toBe(300);
    expect(Math.max(...updates.map(({ leadSeconds }) => leadSeconds))).toBeLessThanOrEqual(1.05);
    expect(Math.max(...updates.map(({ codec }) => codec.queueDepths.packets))).toBeLessThanOrEqual(96 + 8);
    expect(server.bytesSent).toBeLessThan(bytes.length / 5);
  });

  test('lost packets become silence, so that all after them keeps its time', async () => {
    const bytes = fixtureBytes('ogg/mono-8k.oga');
    const pages = splitPages(bytes);
    const holed = new Uint8Array(joinPages(pages.toSpliced(-3, 1)));
    const page = await rig.open({ holed }, { sampleRate: 8000, leadSeconds: 10 });
    await page.evaluate(() =>
      player.load('/holed').then(() => until(() => player.stats.codec.state === 'end-of-stream')),
    );
    const expected = fromFirstSound(await decoded(holed, { sampleRate: 8000 }));
    expect(withoutSilence(expected).length).toBeLessThan(expected.length - 200);
    expectSame(fromFirstSound(await page.finish()).subarray(0, expected.length), expected);
    expect(await page.events('warning')).toMatchObject([{ code: 'DAMAGED_CONTAINER' }]);
  });

  const overwritten = (name, share) => {
    const bytes = fixtureBytes(name);
    return bytes.fill(0x55, bytes.length * share, bytes.length * share + 700);
  };

  test.each([
    ['mpeg/cbr.mp3', 0.5],
    ['mpeg/vbr.mp3', 0.3],
    ['raw/stereo.aac', 0.5],
    ['raw/aac.mpegts', 0.6],
    ['ogg/silk.opus', 0.9],
  ])('packets lost from %s, whose decoder has state, are concealed as decode conceals them', async (name, share) => {
    const holed = overwritten(name, share);
    const page = await rig.open({ holed });
    await page.evaluate(() => player.load('/holed'));
    expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(holed)));
    expect(await page.events('warning')).not.toEqual([]);
  });

  test('a damaged packet is a warning, and playing goes on', async () => {
    const bytes = fixtureBytes('raw/stereo.aac');
    const packetBytes = (at) => ((bytes[at + 3] & 3) << 11) | (bytes[at + 4] << 3) | (bytes[at + 5] >> 5);
    let at = 0;
    for (let index = 0; index < 20; index++) at += packetBytes(at);
    bytes.fill(0x55, at + 7, at + packetBytes(at));
    const page = await rig.open({ damaged: bytes });
    await page.evaluate(() => player.load('/damaged'));
    expectSame(withoutSilence(await page.finish()), withoutSilence(await decoded(bytes)));
    expect(await page.events('warning')).toMatchObject([{ code: 'DAMAGED_PACKET' }]);
  });

  test('a cut connection is an error, after which the player can load again', async () => {
    const server = await rig.serve(long.bytes, { dropAtByte: byteAt(3) });
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate(async (url) => {
      await Promise.all([player.load(url, { retries: 0 }), player.play()]);
      await until(() => player.error);
    }, server.url.href);
    expect(await page.events('error')).toMatchObject([{ code: 'IO', state: 'error' }]);
    expect(await page.evaluate(() => failureOf(player.play()))).toMatchObject({ code: 'IO' });
    page.consoleLines.length = 0;
    await page.evaluate(() => player.load('/song.wav'));
    expectSame(withoutSilence(await page.finish()).subarray(-short.samples.length), short.samples);
  });

  test.each([
    ['raw/refused.dts', /DTS/i],
    ['raw/manifest.json', /format/],
  ])('%s is refused by load, with its cause', async (name, message) => {
    const page = await rig.open();
    const failure = await page.evaluate((url) => failureOf(player.load(url)), `/fixtures/${name}`);
    expect(failure.name).toBe('DecantError');
    expect(failure.message).toMatch(message);
    expect(await page.events('error')).toMatchObject([{ code: failure.code, state: 'error' }]);
  });
});

describe('encrypted audio', () => {
  const files = { 'encrypted.m4a': packageFile('test/drm/files/encrypted.m4a') };
  const clear = () => decoded(packageFile('test/drm/files/clear.m4a'));

  test('plays and seeks with keys', async () => {
    const page = await rig.open(files);
    await page.evaluate((keys) => player.load('/encrypted.m4a', { keys }), { [KID]: KEY });
    expectSame(withoutSilence(await page.finish()), withoutSilence(await clear()));
    await page.evaluate(() => player.seek(0.5));
    expectSame(withoutSilence(await page.finish()), withoutSilence(from(await clear(), 0.5)));
  });

  test('waits for the licence of a session', async () => {
    const page = await rig.open(files);
    const waiting = await page.evaluate(async () => {
      globalThis.session = drm.createMediaKeySystem('org.w3.clearkey').createMediaKeySession();
      const asked = new Promise((resolve) => session.on('keyRequired', ({ extraInfo }) => resolve(extraInfo)));
      await Promise.all([player.load('/encrypted.m4a', { session }), player.play()]);
      return [await asked, player.state, player.currentTime];
    });
    expect(waiting).toEqual([KID, 'buffering', 0]);
    const [kid, k] = [KID, KEY].map((hex) => Buffer.from(hex, 'hex').toString('base64url'));
    const license = JSON.stringify({ keys: [{ kty: 'oct', kid, k }] });
    await page.evaluate((text) => session.processMediaKeyResponse(new TextEncoder().encode(text)), license);
    expectSame(withoutSilence(await page.finish()), withoutSilence(await clear()));
  });

  test.each([
    ['no key', undefined, 'is missing'],
    ['the key of something else', { ['0'.repeat(32)]: KEY }, 'is missing'],
    ['a wrong key', { [KID]: OTHER_KEY }, 'is probably wrong'],
  ])('fails with %s', async (_, keys, cause) => {
    const page = await rig.open(files);
    await page.evaluate((options) => player.load('/encrypted.m4a', options).then(() => until(() => player.error)), {
      keys,
    });
    const [{ code, message }] = await page.events('error');
    expect(code).toBe('DRM_DECRYPT_FAILED');
    expect(message).toContain(`${KID} ${cause}`);
  });

  const keys = [1, 2, 3].map(testKey);

  test.each([
    ['WebM, after a clear lead', () => webmUnder(keys[0], 'opus', 200, 40), 0],
    ['MP4, as the second of three', () => mp4Under(keys, 'aac', 70), 1],
    ['MP4, as the last of three', () => mp4Under(keys, 'opus', 70), 2],
  ])('plays nothing of a wrong key in %s', async (_, build, wrongIndex) => {
    const bytes = await build();
    const page = await rig.open({ keyed: bytes }, { leadSeconds: 0.3 });
    const recording = await page.evaluate(
      async (wrongKeys) => {
        await Promise.all([player.load('/keyed', { keys: wrongKeys }), player.play()]);
        await until(() => player.error || player.state === 'ended');
        return takeRecording();
      },
      keysWithWrong(keys, wrongIndex),
    );
    const message = expect.stringContaining(`${keys[wrongIndex].keyId.toString('hex')} is probably wrong`);
    expect(await page.events('error')).toMatchObject([{ code: 'DRM_DECRYPT_FAILED', message }]);
    const heard = withoutSilence(recording);
    expectSame(heard, withoutSilence(await decoded(bytes, { keys: keysWithWrong(keys) })).subarray(0, heard.length));
  });
});

describe('lifetime', () => {
  test('a load overtakes one that hangs, and frees its download', async () => {
    const server = await rig.serve(long.bytes, { stallAtByte: 4 });
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate(
      (url) => void Object.assign(globalThis, { first: failureOf(player.load(url)) }),
      server.url.href,
    );
    await expect.poll(() => server.openCount, { timeout: 60_000 }).toBe(1);
    await page.evaluate(async () => player.load(await (await fetch('/song.wav')).blob()));
    expect(await page.evaluate(() => first)).toMatchObject({ name: 'AbortError' });
    expectSame(withoutSilence(await page.finish()), short.samples);
    await expect.poll(() => server.openCount, { timeout: 60_000 }).toBe(0);
    expect(await page.events('error')).toEqual([]);
  });

  test('a load while playing changes over with nothing of the old left', async () => {
    const page = await rig.open({ 'long.wav': long.bytes, 'short.wav': short.bytes });
    await page.evaluate(async () => {
      await Promise.all([player.load('/long.wav'), player.play()]);
      await until(() => player.currentTime > 0);
      await player.load('/short.wav');
      await until(() => player.state === 'ended');
    });
    expectJump(await page.finish(), long.samples, short.samples);
  });

  test("destroy frees the source, leaves the caller's context open, and closes the player's own", async () => {
    const server = await rig.serve(long.bytes, { stallAtByte: byteAt(1) });
    const page = await rig.open();
    await playALittle(page, server.url.href);
    const outcome = await page.evaluate(async () => {
      const seeking = player.seek(3);
      const own = new AudioPlayer();
      const loading = failureOf(own.load('/fixtures/mpeg/cbr.mp3'));
      await Promise.all([player.destroy(), player.destroy(), own.destroy(), seeking]);
      const refusals = await Promise.all([player.play(), player.seek(0), player.load('/x')].map(failureOf));
      const codes = refusals.map(({ code }) => code);
      return [player.state, player.context.state, own.context.state, (await loading).name, ...new Set(codes)];
    });
    expect(outcome).toEqual(['destroyed', 'running', 'closed', 'AbortError', 'INVALID_STATE']);
    await expect.poll(() => server.openCount, { timeout: 60_000 }).toBe(0);
  });

  test('a destroyed player leaves no node behind in a context that lives on', async () => {
    const page = await rig.open({ 'song.wav': long.bytes });
    await page.evaluate(() => {
      globalThis.AudioWorkletNode = class extends AudioWorkletNode {
        constructor(...parameters) {
          super(...parameters);
          globalThis.playerNode = new WeakRef(this);
        }
      };
    });
    await playALittle(page, '/song.wav');
    await page.evaluate(() => player.destroy());
    const isCollected = () => page.requestGC().then(() => page.evaluate(() => !playerNode.deref()));
    await expect.poll(isCollected, { timeout: 60_000 }).toBe(true);
  });

  test('two players share a context', async () => {
    const page = await rig.open({ 'song.wav': short.bytes });
    await page.evaluate(async () => {
      const other = new AudioPlayer({ context: player.context, destination: null });
      other.output.connect(other.context.destination);
      await Promise.all([other.load('/fixtures/mpeg/cbr.mp3'), player.load('/song.wav'), other.play()]);
      await until(() => other.state === 'ended');
    });
    expectSame(withoutSilence(await page.finish()), short.samples);
  });

  test('where autoplay is barred, it buffers until play is called from a click', async () => {
    const page = await rig.openBare('?autoplay=/fixtures/ogg/short.opus');
    await expect.poll(() => page.consoleLines, { timeout: 60_000 }).toContain('buffering suspended');
    await page.click('button');
    await expect
      .poll(() => page.consoleLines.slice(-2), { timeout: 60_000 })
      .toEqual(['playing running', 'ended running']);
    page.consoleLines.length = 0;
  });

  test('workletUrl replaces the worklet, and a wrong one is named', async () => {
    const files = { 'song.wav': short.bytes, 'own.js': packageFile('dist/bindings/player/worklet.js') };
    const page = await rig.open(files, { workletUrl: '/own.js' });
    const failure = await page.evaluate(() => failureOf(new AudioPlayer({ workletUrl: '/none.js' }).load('/song.wav')));
    expect(failure.message).toMatch(/none\.js.*workletUrl/);
    page.consoleLines.length = 0;
    await page.evaluate(() => player.load('/song.wav'));
    expectSame(withoutSilence(await page.finish()), short.samples);
  });

  test('wrong arguments are refused, and change nothing', async () => {
    const page = await rig.open({ 'song.wav': short.bytes });
    const codes = await page.evaluate(async () => {
      const early = await failureOf(player.seek(0));
      await player.load('/song.wav');
      const calls = [
        () => player.seek(-1),
        () => player.seek(Number.NaN),
        () => player.load('/song.wav', { track: 'first' }),
        () => Object.assign(player, { volume: 2 }),
        () => new AudioPlayer({ leadSeconds: 0 }),
        () => new AudioPlayer({ channelCount: 33 }),
        () => new AudioPlayer({ context: new OfflineAudioContext(2, 128, 48_000) }),
      ];
      const failures = await Promise.all(calls.map((call) => failureOf(Promise.resolve().then(call))));
      return [early.code, ...new Set(failures.map(({ code }) => code))];
    });
    expect(codes).toEqual(['INVALID_STATE', 'INVALID_VAL']);
    expectSame(withoutSilence(await page.finish()), short.samples);
  });
});
