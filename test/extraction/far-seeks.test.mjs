// Seeks in streams that have no index.
import { decode, openAudio, openDemuxer, probe } from 'decant-audio';
import { describe, expect, onTestFinished, test } from 'vitest';
import { decodeCounting, expectFrames, repeated } from '../containers/stamped-support.mjs';
import { framesOf, id3v1, id3v2, join } from '../containers/stream-support.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { serve } from '../support/server.mjs';
import { program } from '../support/ts-builder.mjs';

/** A fixture's frames over and over, behind its own info frame with new counts and a true table of contents. */
function taggedMp3(name, frames) {
  const source = Buffer.from(fixtureBytes(name));
  const info = source.subarray(0, source.indexOf(frames[0]));
  const tagOffset = Math.max(info.indexOf('Info'), info.indexOf('Xing'));
  let byteCount = info.length;
  const offsets = frames.map(({ length }) => {
    byteCount += length;
    return byteCount - length;
  });
  info.writeUInt32BE(frames.length, tagOffset + 8);
  info.writeUInt32BE(byteCount, tagOffset + 12);
  for (let percent = 0; percent < 100; percent++) {
    info[tagOffset + 16 + percent] = (256 * offsets[Math.floor((percent * frames.length) / 100)]) / byteCount;
  }
  return Buffer.concat([info, ...frames]);
}

/** Pads the frames just as an encoder would, so that the bit rate is constant over any length. */
function atConstantRate(frames, count) {
  const unpaddedBytes = Math.min(...frames.map(({ length }) => length));
  const bitrate = 8000 * Math.round((unpaddedBytes * 44_100) / 1152 / 1000);
  const endOf = (index) => Math.floor((index * 144 * bitrate) / 44_100);
  return repeated(frames, count).map((frame, index) => {
    const sized = Buffer.concat([frame], endOf(index + 1) - endOf(index));
    sized[2] = (sized[2] & ~2) | (sized.length > unpaddedBytes ? 2 : 0);
    return sized;
  });
}

const rangeAt = (start) => ({ start, end: start + 0.5 });
const expectRange = (range, whole, start) =>
  expectFrames(range, whole, Math.round(start * whole.sampleRate), Math.round((start + 0.5) * whole.sampleRate));

describe('MP3', async () => {
  const cbrFrames = atConstantRate(await framesOf(fixtureBytes('mpeg/cbr.mp3')), 16_000);
  const cbr = taggedMp3('mpeg/cbr.mp3', cbrFrames);
  const vbrFrames = (await framesOf(fixtureBytes('mpeg/vbr.mp3'))).toSorted((a, b) => a.length - b.length);
  // The bit rate rises from the start to the end, so that the mean is a poor guide.
  const vbr = taggedMp3(
    'mpeg/vbr.mp3',
    Array.from({ length: 16_000 }, (_, index) => vbrFrames[Math.floor((index * vbrFrames.length) / 16_000)]),
  );

  test('at a constant bit rate, a place is computed exactly', async () => {
    const file = join(id3v2([['TIT2', '\0Title']]), cbr, id3v1('Title'));
    const whole = await decode(file);
    for (const start of [61.3, 200.007, 390.5, whole.frameCount / 44_100 - 0.6]) {
      const range = await decodeCounting(file, rangeAt(start));
      expectRange(range, whole, start);
      expect(range.readShare).toBeLessThan(0.1);
    }
    expectFrames(await decode(file, { start: 417 }), whole, 417 * 44_100);
  });

  test.each([
    ['a variable bit rate', () => vbr],
    ['frames that are missing', () => Buffer.concat([cbr.subarray(0, 99_000), cbr.subarray(120_000)])],
    ['another file joined on', () => Buffer.concat([cbr, cbr.subarray(0, 400_000)])],
  ])('with %s, the default stays exact', async (_, build) => {
    const file = build();
    expectRange(await decode(file, rangeAt(300)), await decode(file), 300);
  });

  test.each([
    ['its table of contents', () => vbr, 3],
    ['its mean bit rate', () => Buffer.concat(cbrFrames), 0.1],
  ])('exactSeek: false goes by %s', async (_, build, maxErrorSeconds) => {
    const file = build();
    const range = await decodeCounting(file, { ...rangeAt(300), exactSeek: false });
    expect(range.frameCount).toBe(range.sampleRate / 2);
    expect(range.readShare).toBeLessThan(0.15);

    const demuxer = await openDemuxer(file, { exactSeek: false, strict: true });
    await demuxer.seek(300);
    let endSeconds = 0;
    for await (const { pts } of demuxer.packets()) endSeconds = pts / 1e6;
    await demuxer.close();
    expect(Math.abs(endSeconds - (await probe(file)).tracks[0].duration)).toBeLessThan(maxErrorSeconds);
  });

  test('an estimate does not spoil the exact seeks of an open file', async () => {
    const file = await openAudio(vbr);
    await decode(file, { start: 200, end: 260, exactSeek: false });
    expectRange(await decode(file, rangeAt(230)), await decode(vbr), 230);
    await file.close();
  });

  describe('a later seek cuts short', () => {
    async function openStalling() {
      const server = await serve(vbr, { stallAtByte: 600_000 });
      onTestFinished(server.close);
      const demuxer = await openDemuxer(server.url);
      onTestFinished(() => demuxer.close());
      const lastByte = () => Number(/\d+$/.exec(server.requests.at(-1).range));
      const stalled = () => expect.poll(lastByte, { timeout: 10_000 }).toBeGreaterThan(600_000);
      return { demuxer, stalled };
    }

    async function expectAt(demuxer, seconds) {
      const { value } = await demuxer.packets().next();
      expect(value.pts / 1e6 + value.skipFrames.start / 48_000).toBeLessThanOrEqual(seconds);
      expect(value.pts / 1e6).toBeGreaterThan(seconds - 0.5);
    }

    test('a scan that has stalled', async () => {
      const { demuxer, stalled } = await openStalling();
      const overtaken = demuxer.seek(380);
      await stalled();
      await Promise.all([demuxer.seek(10), overtaken]);
      await expectAt(demuxer, 10);
    });

    test('a read that has stalled', async () => {
      const { demuxer, stalled } = await openStalling();
      const buffer = { data: new Uint8Array(8192) };
      const reading = (async () => {
        do await demuxer.readSampleBuffer(buffer);
        while (buffer.attr.size > 0);
      })();
      await stalled();
      await expect.poll(() => buffer.attr.pts).toBeGreaterThan(5e6);
      await new Promise((resolve) => setTimeout(resolve, 300));
      await Promise.all([demuxer.seek(10), reading]);
      await expectAt(demuxer, 10);
    });

    test('a scan of memory', async () => {
      let readBytes = 0;
      let later;
      const read = async (offset, length) => {
        readBytes += length;
        if (offset > 300_000) later ??= demuxer.seek(10);
        return vbr.subarray(offset, offset + length);
      };
      const demuxer = await openDemuxer({ size: vbr.length, read });
      await demuxer.seek(380);
      await later;
      await expectAt(demuxer, 10);
      expect(readBytes).toBeLessThan(vbr.length / 3);
      await demuxer.close();
    });
  });
});

describe('a transport stream', async () => {
  const frames = await framesOf(fixtureBytes('raw/stereo.aac'));
  const FRAME_SECONDS = 1024 / 48_000;

  /** Seven frames to a PES packet. */
  function streamOf(seconds, stampOf = (time) => 1.4 + time) {
    const all = repeated(frames, Math.round(seconds / FRAME_SECONDS));
    const units = Array.from({ length: all.length / 7 }, (_, index) => ({
      bytes: Buffer.concat(all.slice(7 * index, 7 * index + 7)),
      seconds: stampOf(7 * index * FRAME_SECONDS),
    }));
    return program([{ pid: 0x100, type: 0x0f, units }]);
  }

  test.each([
    ['exact stamps', undefined],
    ['stamps in milliseconds', (time) => Math.round(time * 1000) / 1000],
    ['stamps that wrap round', (time) => 2 ** 33 / 90_000 - 100 + time],
    ['a gap', (time) => time + (time > 100 ? 48 * FRAME_SECONDS : 0)],
  ])('with %s is sought by them, exactly', async (_, stampOf) => {
    const file = streamOf(600, stampOf);
    const whole = await decode(file);
    for (const start of [555.55, 301.01]) {
      const range = await decodeCounting(file, rangeAt(start));
      expectRange(range, whole, start);
      expect(range.readShare).toBeLessThan(0.25);
    }
  });

  test.each([
    ['start again after a short first part', () => join(streamOf(35), streamOf(400))],
    ['start again near the end', () => join(streamOf(290), streamOf(60))],
    ['jitter', () => streamOf(400, (time) => 1.4 + time + 0.008 * Math.sin(time))],
    ['drift', () => streamOf(400, (time) => 1.4 + time * 1.0004)],
    ['leap by an hour', () => streamOf(400, (time) => time + (time > 100 ? 3600 : 0))],
  ])('whose stamps %s is still exact', async (_, build) => {
    const file = build();
    const whole = await decode(file);
    for (const start of [50.5, 200.01, 333]) expectRange(await decode(file, rangeAt(start)), whole, start);
  });
});

test("an Ogg chain's links are found only as they are needed", async () => {
  const chain = Buffer.concat(repeated(['ogg/stereo.opus', 'ogg/stereo.ogg'].map(fixtureBytes), 400));
  const whole = await decode(chain);
  const early = await decodeCounting(chain, rangeAt(3));
  expectRange(early, whole, 3);
  expect(early.readShare).toBeLessThan(0.1);
  expect((await probe(new Blob([chain]))).tracks[0]).toMatchObject({
    frameCount: whole.frameCount,
    durationIsExact: true,
  });
});
