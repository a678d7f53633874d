import { decode, openDemuxer, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { be } from '../support/chunk-files.mjs';
import { fixtureBytes } from '../support/fixtures.mjs';
import { dOps, esds, fragmentedFile, fullBox, mp4File, soundEntry } from '../support/mp4-builder.mjs';
import * as cenc from '../support/mp4-protection.mjs';
import { decodeBothWays, expectExactSeeks, expectFrames, repeated, takeApart } from './stamped-support.mjs';

const { encryptSamples, protectEntry, tenc, senc, saiz, saio, recordsOf, asPiff } = cenc;
const [first, second] = [11, 12].map(cenc.testKey);
const keys = cenc.keysOption(first, second);
const { packets, format } = await takeApart(fixtureBytes('mp4/aac.m4a'));
const entry = soundEntry('mp4a', format, esds(format.codecConfig));
const whole = await decode(fixtureBytes('mp4/aac.m4a'), { gapless: false });

function encryptedTrack(scheme, settings = {}, clearSamples = packets) {
  const samples = encryptSamples(clearSamples, { ...first, cbc: scheme.startsWith('cbc'), ...settings });
  return { timescale: 44_100, entries: [protectEntry(entry, scheme, tenc({ ...first, ...settings }))], samples };
}

const inFragments = (track, boxesOf) => fragmentedFile(track, 11, (run) => ({ trafBoxes: () => boxesOf(run) }));
const expectClear = async (file) => expectFrames(await decodeBothWays(file, { keys, strict: true }), whole);

test.each(['cenc.mp4', 'rotating-keys.mp4'])("%s decodes to exactly the clear file's PCM", async (name) => {
  const options = { keys: cenc.keysOption(...[1, 2, 3, 4].map(cenc.testKey)) };
  expectFrames(await decode(fixtureBytes(`mp4/${name}`), options), await decode(fixtureBytes('mp4/aac.m4a')));
});

describe.each([
  ['cenc', {}, 0],
  ['cenc', { ivBytes: 16, clearBytes: 7 }, 2],
  ['cbc1', { ivBytes: 16 }, 0],
  ['cbcs', { constantIv: cenc.testIv(0, 16), clearBytes: 5 }, 2],
])('%s with %j', (scheme, settings, sencFlags) => {
  const track = encryptedTrack(scheme, settings);
  const { samples } = track;

  test('senc', async () => {
    await expectClear(inFragments(track, (run) => senc(run, sencFlags)));
    await expectClear(mp4File({ ...track, tableBoxes: () => senc(samples, sencFlags) }));
  });

  test('saiz and saio in fragments', async () => {
    const optionsOf = (run) => ({ lead: recordsOf(run), trafBoxes: (leadOffset) => [saiz(run), saio([leadOffset])] });
    await expectClear(fragmentedFile(track, 11, optionsOf));
  });

  test('saiz and saio in a table, with an offset for each chunk or one for all', async () => {
    const beforeChunk = (offset, index) => offset - recordsOf(samples.slice(index * 10, index * 10 + 10)).length;
    await expectClear(
      mp4File({
        ...track,
        filler: recordsOf,
        tableBoxes: (offsets) => [saiz(samples), saio(offsets.map(beforeChunk))],
      }),
    );
    const filler = (_, index) => recordsOf(index === 0 ? samples : []);
    const tableBoxes = ([offset]) => [saiz(samples), saio([offset - recordsOf(samples).length])];
    await expectClear(mp4File({ ...track, filler, tableBoxes }));
  });
});

test('a constant IV needs no box for its samples', async () => {
  await expectClear(inFragments(encryptedTrack('cbcs', { constantIv: cenc.testIv(1, 16) }), () => []));
});

test("PIFF's boxes, in either cipher, and with a key of the fragment's own", async () => {
  const piffTrack = (settings) => ({
    ...encryptedTrack('piff', settings),
    entries: [protectEntry(entry, 'piff', asPiff(tenc({ ...first, ...settings })))],
    moovBoxes: asPiff(cenc.pssh(first.keyId)),
  });
  const file = inFragments(piffTrack({}), (run) => asPiff(senc(run)));
  await expectClear(file);
  expect((await probe(file)).tracks[0].protection).toMatchObject({ scheme: 'cenc', systems: [cenc.CLEAR_KEY_SYSTEM] });
  await expectClear(inFragments(piffTrack({ cbc: true, ivBytes: 16, algorithm: 2 }), (run) => asPiff(senc(run))));
  const overriding = (run) =>
    asPiff(fullBox('senc', 0, 1, cenc.keySettings(second), be.u32(run.length), recordsOf(run)));
  await expectClear(inFragments(piffTrack({ key: second.key }), overriding));
});

test('a clear lead under a sample entry of its own keeps one decoder', async () => {
  const track = encryptedTrack('cenc');
  const samples = track.samples.map((sample, index) => (index < 11 ? { ...packets[index], entry: 2 } : sample));
  const file = inFragments({ ...track, entries: [...track.entries, entry], samples }, (run) =>
    run[0].record ? senc(run) : [],
  );
  await expectClear(file);
  const read = (await takeApart(file)).packets;
  expect(read.map(({ cencInfo }) => cencInfo !== undefined)).toEqual(samples.map((_, index) => index >= 11));
  expect(read.filter((packet) => packet.format)).toEqual([]);
});

test("groups change key, IV size and protection from sample to sample, beside a 'roll' grouping", async () => {
  const track = encryptedTrack('cenc');
  const rotated = encryptSamples(packets, { ...second, ivBytes: 16 });
  const samples = [...packets.slice(0, 5), ...rotated.slice(5, 20), ...track.samples.slice(20)];
  const groups = cenc.seigGroups([{}, { ...second, ivBytes: 16 }]);
  const runs = [
    cenc.groupRuns([[44, 1]], 'roll'),
    cenc.groupRuns([
      [5, 1],
      [15, 2],
      [4, 0],
    ]),
  ];
  await expectClear(mp4File({ ...track, samples, tableBoxes: () => [groups, runs, senc(samples)] }));
  const optionsOf = (run) => ({ trafBoxes: () => [runs, senc(run)] });
  await expectClear(fragmentedFile({ ...track, samples, tableBoxes: () => groups }, 44, optionsOf));
});

test('probe needs no key, and pssh boxes are gathered as fragments bring them', async () => {
  const { keyId } = cenc.testKey(1);
  const { protection } = (await probe(fixtureBytes('mp4/cenc.mp4'))).tracks[0];
  expect(protection).toEqual({ scheme: 'cenc', keyIds: [keyId.toString('hex')], systems: [] });
  const demuxer = await openDemuxer(fixtureBytes('mp4/rotating-keys.mp4'));
  for await (const _ of demuxer.packets());
  const expected = [2, 3, 4].map((number) => new Uint8Array(cenc.pssh(cenc.testKey(number).keyId)));
  expect(demuxer.protectionSystems).toEqual(expected.map((pssh) => ({ uuid: cenc.CLEAR_KEY_SYSTEM, pssh })));
});

test('a sample whose subsamples do not add up is concealed, not decrypted', async () => {
  const track = encryptedTrack('cenc', { clearBytes: 7 });
  track.samples[20].record.writeUInt16BE(8, 10);
  const result = await decodeBothWays(
    inFragments(track, (run) => senc(run, 2)),
    { keys },
  );
  expect(result.frameCount).toBe(whole.frameCount);
  expect(result.warnings).toMatchObject([{ message: expect.stringMatching(/add up/), time: (20 * 1024) / 44_100 }]);
});

test('samples without IVs, and a scheme that we lack, fail by name', async () => {
  await expect(
    decode(
      inFragments(encryptedTrack('cenc'), () => []),
      { keys },
    ),
  ).rejects.toThrow(/no IV/);
  const file = mp4File(encryptedTrack('itun'));
  await expect(decode(file, { keys })).rejects.toMatchObject({
    code: 'UNSUPPORT',
    message: expect.stringMatching(/itun/),
  });
  expect((await probe(file)).tracks[0].protection.scheme).toBe('itun');
});

test('encrypted Opus is timed by its durations, a short last one too, and seeks exactly', async () => {
  const opus = await takeApart(fixtureBytes('mp4/opus.mp4'));
  const opusEntry = soundEntry('Opus', opus.format, dOps(opus.format.codecConfig));
  const build = (clearSamples) => {
    const samples = encryptSamples(clearSamples, first);
    const entries = [protectEntry(opusEntry, 'cenc', tenc(first))];
    return mp4File({ timescale: 48_000, entries, samples, tableBoxes: () => [saiz(samples), senc(samples)] });
  };
  const trimmed = opus.packets.map((packet) => ({ ...packet, duration: packet.frameCount - packet.skipFrames.end }));
  expectFrames(await decodeBothWays(build(trimmed), { keys }), await decode(fixtureBytes('mp4/opus.mp4')));
  const long = build(repeated(opus.packets, 5000));
  await expectExactSeeks(long, [90.5, 20]);
  const [part, all] = [await decode(long, { keys, start: 90, end: 91, strict: true }), await decode(long, { keys })];
  const start = 90 * 48_000;
  expect(
    part.channelData[0].every((sample, frame) => Math.abs(sample - all.channelData[0][start + frame]) < 2 ** -10),
  ).toBe(true);
  expect(part.frameCount).toBe(48_000);
});

test('behind a clear lead, probe shows the first real key ID and never the placeholder', async () => {
  const placeholder = { ...first, keyId: Buffer.alloc(16) };
  const entries = [protectEntry(entry, 'cenc', tenc(placeholder)), entry];
  const lead = packets.slice(0, 22).map((packet) => ({ ...packet, entry: 2 }));
  const samples = [...lead, ...encryptSamples(packets, second).slice(22)];
  const groupsOf = (run) => [cenc.seigGroups([second]), cenc.groupRuns([[run.length, 0x10001]]), senc(run)];
  const file = inFragments({ timescale: 44_100, entries, samples }, (run) => (run[0].entry ? [] : groupsOf(run)));
  expect((await probe(file)).tracks[0].protection.keyIds).toEqual([second.keyId.toString('hex')]);
  expect((await probe(new Blob([file]).stream())).tracks[0].protection.keyIds).toEqual([]);
  await expectClear(file);
});
