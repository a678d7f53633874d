// The expected values are those that test/fixtures/tags/recipe.mjs gave to FFmpeg.
import { decode } from 'decant-audio';
import { readMetadata } from 'decant-audio/metadata';
import { describe, expect, test } from 'vitest';
import { fixtureBytes, fixtures } from '../support/fixtures.mjs';
import { bigEndian, littleEndian, text } from '../support/sparse-file.mjs';
import { AUDIO, CHAPTERS, COVER, frame, GAINS, id3, TAGS, tagged } from '../support/tags.mjs';

describe.each([
  ['v4.mp3', GAINS],
  ['v3.mp3', GAINS],
  ['id3.aiff', GAINS],
  ['index-last.m4b'],
  ['index-first.m4b'],
  ['track-only.m4b'],
  ['tagged.flac', GAINS],
  ['vorbis.ogg', GAINS],
  ['flac.oga', GAINS],
  ['r128.opus', { trackGain: -6.5, albumGain: 5.5 }],
  ['tagged.mka', GAINS],
])('%s', (name, replayGain) => {
  const expected = { ...TAGS, chapters: CHAPTERS, ...(replayGain && { replayGain }) };

  test('has its tags, picture and chapters', async () => {
    const pictures = [expect.objectContaining({ mimeType: 'image/png', data: COVER })];
    expect(await readMetadata(tagged(name))).toStrictEqual({ ...expected, pictures });
  });

  test('has the same without pictures', async () => {
    expect(await readMetadata(tagged(name), { pictures: false })).toStrictEqual({ ...expected, pictures: [] });
  });
});

test("Nero's list alone gives the chapters", async () => {
  for (const name of ['index-first.m4b', 'index-last.m4b']) {
    const bytes = tagged(name);
    bytes.write('free', bytes.indexOf('tref'));
    expect((await readMetadata(bytes)).chapters).toEqual(CHAPTERS);
  }
});

test("QuickTime's keys and user data, and an APE tag", async () => {
  const { title, artist, album } = TAGS;
  expect(await readMetadata(tagged('keys.mp4'))).toMatchObject({ ...TAGS, replayGain: GAINS, chapters: CHAPTERS });
  expect(await readMetadata(tagged('old.mov'))).toMatchObject({ title, artist, album, chapters: CHAPTERS });
  expect(await readMetadata(tagged('ape-tag.aac'))).toMatchObject({ title: 'Plain', artist, album, replayGain: GAINS });
});

test.each(['broadcast.wav', 'rf64.wav'])(
  '%s has a time reference of over 32 bits, and tags behind its audio',
  async (name) => {
    const tag = id3(3, [frame('TCOM', '\0Behind')]);
    const bytes = Buffer.concat([tagged(name), text('id3 '), littleEndian(tag.length, 4), tag]);
    const { title, artist } = TAGS;
    expect(await readMetadata(bytes)).toMatchObject({ title, artist, composer: 'Behind', timeReference: 540_000.5 });
  },
);

test('ID3v1, ID3v2.2 and an unsynchronised tag', async () => {
  const withTag = (tag) => readMetadata(Buffer.concat([tag, AUDIO]));
  expect((await readMetadata(Buffer.concat([AUDIO, text('TAGOld'.padEnd(127, '\0')), text('\xff')]))).title).toBe(
    'Old',
  );
  expect((await withTag(id3(2, [text('TT2\0\0\x04\0Two')]))).title).toBe('Two');
  const frames = [text('TIT2\0\0\0\x03\0\0\0\xff\0\xe9'), frame('TALB', '\0After')];
  expect(await withTag(id3(3, frames, 0x80))).toMatchObject({ title: 'ÿé', album: 'After' });
});

test('ID3 chapters may lack a title or an end, hold a picture, and come in any order', async () => {
  const chapter = (id, from, to, ...inner) =>
    frame('CHAP', Buffer.concat([text(`${id}\0`), bigEndian(from, 4), bigEndian(to, 4), Buffer.alloc(8), ...inner]));
  const picture = frame('APIC', `\0image/png\0\x03\0${'x'.repeat(100_000)}`);
  const tag = id3(3, [chapter('b', 1000, 2000, picture, frame('TIT2', '\0Shown')), chapter('a', 0, 0xffff_ffff)]);
  expect((await readMetadata(Buffer.concat([tag, AUDIO]))).chapters).toEqual([
    { title: '', start: 0, end: 1 },
    { title: 'Shown', start: 1, end: 2 },
  ]);
});

// FFmpeg writes the sizes of CTOC and CHAP in this way, which shows once one is over 127.
test.each([100, 128, 200, 256, 300, 1000, 3000])(
  'ID3v2.4 frames of about %i bytes, with sizes of 8 bits',
  async (byteCount) => {
    const title = 'T'.repeat(byteCount);
    const fields = Buffer.concat([text('a\0'), bigEndian(0, 4), bigEndian(500, 4), Buffer.alloc(8)]);
    const chapter = frame('CHAP', Buffer.concat([fields, frame('TIT2', `\0${title}`)]));
    const frames = [
      frame('CTOC', 'ch1\0'.repeat(byteCount / 4)),
      chapter,
      frame('TALB', `\0${title}`),
      frame('TIT2', '\0Last'),
    ];
    expect(await readMetadata(Buffer.concat([id3(4, frames), AUDIO]))).toMatchObject({
      title: 'Last',
      album: title,
      chapters: [{ title, start: 0, end: 0.5 }],
    });
  },
);

test('a bad entry costs neither the other tags nor the audio', async () => {
  const frames = [
    frame('TIT2', '\0Before'),
    frame('CHAP', 'a\0'),
    text('CHAP\0\0\0\x02\0\x20a\0'),
    frame('TALB', '\0After'),
    text('TPE1\x7f\xff\xff\xff\0\0\0x'),
  ];
  const bytes = Buffer.concat([id3(3, frames), AUDIO]);
  expect(await readMetadata(bytes)).toStrictEqual({ title: 'Before', album: 'After', pictures: [], chapters: [] });
  expect((await decode(bytes)).channelData).toEqual((await decode(AUDIO)).channelData);
});

test('stated counts and sizes are not trusted', async () => {
  const flac = tagged('tagged.flac');
  const vendor = flac.indexOf('ffmpeg');
  flac.writeUInt32LE(0xffff_ffff, vendor + 'ffmpeg'.length);
  flac.writeUInt32BE(0xffff_ffff, flac.indexOf('image/png') - 4);
  expect(await readMetadata(flac)).toMatchObject(TAGS);

  const crowd = [frame('TIT2', '\0First'), ...Array(100_000).fill(frame('TPE1', `\0${'a/'.repeat(50)}`))];
  expect((await readMetadata(Buffer.concat([id3(3, crowd), AUDIO]))).title).toBe('First');
});

test('what lies past a limit is left out, and the rest is read', async () => {
  const read = (...frames) => readMetadata(Buffer.concat([id3(3, [frame('TIT2', '\0First'), ...frames]), AUDIO]));
  const album = frame('TALB', '\0Last');
  const text = (byteCount) => frame('TXXX', `\0x\0${'a'.repeat(byteCount - 3)}`);
  const picture = (byteCount) =>
    frame('APIC', Buffer.concat([Buffer.from('\0image/png\0\x03\0'), Buffer.alloc(byteCount)]));
  const albumAfter = async (...parts) => (await read(...parts.flat(), album)).album;
  expect(await albumAfter(Array(16_000).fill(frame('PRIV', 'x')))).toBe('Last');
  expect(await albumAfter(Array(17_000).fill(frame('PRIV', 'x')))).toBeUndefined();
  expect(await albumAfter(Array(7).fill(text(65_536)))).toBe('Last');
  expect(await albumAfter(Array(7).fill(text(65_536)), text(65_528))).toBeUndefined();
  const { title, pictures } = await read(picture(40 << 20), picture(30 << 20), picture(100));
  expect([title, pictures.map(({ data }) => data.length)]).toEqual(['First', [40 << 20, 100]]);
});

test('every container gives a result, and what is no audio is refused', async () => {
  for (const { name } of new Map(fixtures.map((entry) => [entry.container, entry])).values()) {
    expect(await readMetadata(fixtureBytes(name)), name).toMatchObject({ pictures: [], chapters: [] });
  }
  await expect(readMetadata(text('no audio '.repeat(100)))).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
  await expect(readMetadata(AUDIO, { pictures: 0 })).rejects.toMatchObject({ code: 'INVALID_VAL' });
});
