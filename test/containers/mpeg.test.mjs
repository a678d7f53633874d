import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { fixtureBytes } from '../support/fixtures.mjs';
import { apeTag, codesOf, framesOf, id3v1, id3v2, inChunks, join, maxDifference } from './stream-support.mjs';

const cbr = fixtureBytes('mpeg/cbr.mp3');
const vbr = fixtureBytes('mpeg/vbr.mp3');
const bare = fixtureBytes('mpeg/no-header.mp3');
const BARE_FRAME_BYTES = 288;
const BARE_FRAMES = (bare.length / BARE_FRAME_BYTES) * 1152;
/** What went into the encoder. */
const [CBR_FRAMES, VBR_FRAMES] = [44_137, 48_037];

const trackOf = async (bytes) => (await probe(bytes)).tracks[0];
const offsetOf = (bytes, text) => Buffer.from(bytes).indexOf(text);

describe('gapless data', () => {
  test('a LAME tag drops its delay and 529 frames more, and the rest can be had untrimmed', async () => {
    const [trimmed, whole] = [await decode(cbr), await decode(cbr, { gapless: false })];
    expect([trimmed.frameCount, whole.frameCount]).toEqual([CBR_FRAMES, 40 * 1152]);
    expect(maxDifference(whole, trimmed, { shift: 576 + 529 })).toBe(0);
    expect(await trackOf(cbr)).toMatchObject({ frameCount: CBR_FRAMES, gapless: true });
  });

  test.each([
    ['LAME3.99r', CBR_FRAMES],
    ['LAME3.100', CBR_FRAMES],
    ['Lavc61.19', CBR_FRAMES],
    ['LAME3.88 ', 40 * 1152],
    ['\0'.repeat(9), 40 * 1152],
  ])('the encoder %j gives %i frames', async (encoder, frameCount) => {
    const file = cbr.slice();
    file.set(join(encoder), offsetOf(cbr, 'LAME'));
    expect((await decode(file)).frameCount).toBe(frameCount);
  });

  test('padding below the decoder delay trims nothing at the end', async () => {
    const file = cbr.slice();
    file.set([0x7d, 0x00, 0x64], offsetOf(cbr, 'LAME') + 21); // A delay of 2000 and a padding of 100.
    expect((await decode(file)).frameCount).toBe(40 * 1152 - 2000 - 529);
  });

  test('a header written to a pipe, with no counts, trims the start only', async () => {
    const file = cbr.slice().fill(0, offsetOf(cbr, 'Info') + 8, offsetOf(cbr, 'Info') + 16);
    expect(await decode(file)).toMatchObject({ frameCount: 40 * 1152 - 576 - 529, warnings: [] });
  });

  test('a VBRI frame gives the length and no audio', async () => {
    const frame = Buffer.alloc(BARE_FRAME_BYTES);
    frame.set(bare.subarray(0, 4));
    frame.write('VBRI', 36);
    frame.writeUInt32BE(bare.length + frame.length, 46);
    frame.writeUInt32BE(BARE_FRAMES / 1152, 50);
    expect(await decode(join(frame, bare))).toEqual(await decode(bare));
    expect(await trackOf(inChunks(join(frame, bare), 500))).toMatchObject({ frameCount: BARE_FRAMES, gapless: false });
  });

  test('without gapless data the track says so', async () => {
    expect(await trackOf(bare)).toMatchObject({ frameCount: BARE_FRAMES, gapless: false });
  });

  const hex = (value, digits) => value.toString(16).toUpperCase().padStart(digits, '0');
  const smpb = ` 00000000 ${hex(528, 8)} ${hex(BARE_FRAMES - 528 - 47_000, 8)} ${hex(47_000, 16)} 00000000`;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const comment = join('\0engiTunSMPB\0', smpb);

  test.each([
    ['2.2', id3v2([['COM', comment]], { version: 2 })],
    ['2.3 in UTF-16', id3v2([['COMM', join('\x01eng', utf16('iTunSMPB\0'), utf16(smpb))]])],
    [
      '2.4 after a picture',
      id3v2(
        [
          ['APIC', new Uint8Array(70_000)],
          ['COMM', comment],
        ],
        { version: 4 },
      ),
    ],
  ])('iTunSMPB is read from ID3v%s', async (_, tag) => {
    const result = await decode(inChunks(join(tag, bare), 1000));
    expect(result).toMatchObject({ frameCount: 47_000, warnings: [] });
    expect(maxDifference(await decode(bare), result, { shift: 528 + 529 })).toBe(0);
  });

  test('a LAME tag wins over iTunSMPB', async () => {
    expect(await decode(join(id3v2([['COMM', comment]]), vbr))).toEqual(await decode(vbr));
  });
});

describe('tags', () => {
  // Sound frames, which only a tag's size can tell from audio.
  const decoy = bare.subarray(0, 12 * BARE_FRAME_BYTES);
  const picture = [['APIC', decoy]];
  const [head, tail] = [bare.subarray(0, 20 * BARE_FRAME_BYTES), bare.subarray(20 * BARE_FRAME_BYTES)];

  test.each([
    ['ID3v2 with a footer', join(id3v2(picture, { version: 4, footer: true }), bare)],
    ['two ID3v2 tags and padding', join(id3v2(picture), id3v2(picture), new Uint8Array(700), bare)],
    ['junk and then ID3v2', join('junk', id3v2(picture), bare)],
    ['ID3v2 in mid-stream', join(head, id3v2(picture), new Uint8Array(2 * BARE_FRAME_BYTES), tail)],
    ['ID3v1 in mid-stream', join(head, id3v1(decoy), tail)],
    ['ID3v2 at the end', join(bare, id3v2(picture, { version: 4, footer: true }))],
    ['ID3v1', join(bare, id3v1(decoy))],
    ['zeros and ID3v1', join(bare, new Uint8Array(500), id3v1(decoy))],
    ['enhanced ID3v1', join(bare, 'TAG+', decoy.subarray(0, 223), id3v1('title'))],
    ['APE and ID3v1', join(bare, apeTag(decoy), id3v1('title'))],
    ['APE with no header', join(bare, apeTag(decoy, { header: false }))],
    ['APE at the start', join(apeTag(decoy), bare)],
    ['Lyrics3', join(bare, 'LYRICSBEGININD0000210LYR00005la la000034LYRICS200', id3v1('title'))],
  ])('%s leaves the audio as it is', async (_, file) => {
    const expected = await decode(bare);
    expect(await decode(file, { strict: true })).toEqual(expected);
    expect(await decode(inChunks(file, 7), { strict: true })).toEqual(expected);
  });

  test('a cut frame is not completed with the tag after it', async () => {
    const result = await decode(join(bare.subarray(0, -100), id3v1('title')));
    expect([result.frameCount, codesOf(result)]).toEqual([BARE_FRAMES - 1152, ['TRUNCATED']]);
  });
});

describe('joined files', () => {
  test('each keeps its own trims, in a range too', async () => {
    const file = join(vbr, id3v1('one'), id3v2([['TIT2', join('\0two')]]), vbr);
    const [one, both] = [await decode(vbr), await decode(file, { strict: true })];
    expect(both.frameCount).toBe(2 * VBR_FRAMES);
    expect(maxDifference(both, one, { shift: VBR_FRAMES })).toBeLessThan(2 ** -15);
    const range = await decode(file, { start: 1.5, end: 1.75 });
    expect(range.frameCount).toBe(12_000);
    expect(maxDifference(both, range, { shift: 72_000 })).toBeLessThan(2 ** -15);
  });

  test('audio beyond what the header announces is kept', async () => {
    expect((await decode(join(vbr, bare), { strict: true })).frameCount).toBe(VBR_FRAMES + BARE_FRAMES);
  });

  test('a change of rate or layer is followed', async () => {
    const result = await decode(join(vbr, fixtureBytes('mpeg/layer2-mpeg2.mp2')));
    // The second part begins at a whole frame of its own rate, 16 kHz.
    const frameCount = 3 * (Math.round(VBR_FRAMES / 3) + 16_128);
    expect(result).toMatchObject({ sampleRate: 48_000, channelCount: 2, frameCount });
    expect(codesOf(result)).toEqual(['FORMAT_CHANGED']);
  });
});

describe('damage', () => {
  const at = 15 * BARE_FRAME_BYTES;

  test.each([
    ['a sync word', (file) => file.fill(0, at, at + 1)],
    ['a bitrate made higher', (file) => file.fill(0xe4, at + 2, at + 3)],
    ['a bitrate made lower', (file) => file.fill(0x14, at + 2, at + 3)],
    ['a sample rate', (file) => file.fill(0x78, at + 2, at + 3)],
    ['a sector of zeros', (file) => file.fill(0, at + 100, at + 1124)],
    ['bytes that are missing from a frame', (file) => join(file.subarray(0, at + 100), file.subarray(at + 200))],
    ['junk between frames', (file) => join(file.subarray(0, at), 'junk'.repeat(250), file.subarray(at))],
  ])('to %s leaves the rest where it was', async (_, damage) => {
    const file = damage(bare.slice());
    const [result, sound] = [await decode(file), await decode(bare)];
    expect(result).toMatchObject({ frameCount: BARE_FRAMES, sampleRate: 48_000 });
    expect(result.warnings[0].time).toBeCloseTo((15 * 1152) / 48_000, 1);
    expect(maxDifference(result, sound, { end: 15 * 1152 })).toBe(0);
    expect(maxDifference(result, sound, { start: 27 * 1152 })).toBeLessThan(2 ** -15);
    expect((await decode(inChunks(file, 13))).channelData).toEqual(result.channelData);
    await expect(decode(file, { strict: true })).rejects.toMatchObject({ code: 'INPUT_DATA_ERROR' });

    const range = await decode(file, { start: 0.8, strict: true });
    expect(range.frameCount).toBe(BARE_FRAMES - 38_400);
    expect(maxDifference(sound, range, { shift: 38_400 })).toBeLessThan(2 ** -15);
  });

  test('to the first frame of audio does not lose the gapless data', async () => {
    const result = await decode(cbr.slice().fill(0, 417, 419));
    expect(result.frameCount).toBe(CBR_FRAMES);
    expect(codesOf(result)).toContain('DAMAGED_CONTAINER');
  });

  test('to a header at a variable bitrate keeps the length', async () => {
    const frames = await framesOf(vbr);
    frames[8][0] = 0;
    expect((await decode(join(...frames))).frameCount).toBe(frames.length * 1152);
  });

  test('a file that stops between frames is known to be cut by its header', async () => {
    const lastFrames = join(...(await framesOf(vbr)).slice(-5));
    const result = await decode(vbr.subarray(0, -lastFrames.length));
    expect([result.frameCount, codesOf(result)]).toEqual([38 * 1152 - 576 - 529, ['TRUNCATED']]);
  });
});
