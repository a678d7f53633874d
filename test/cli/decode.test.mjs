import * as fs from 'node:fs';
import { join } from 'node:path';
import { decode, probe } from 'decant-audio';
import { describe, expect, test } from 'vitest';
import { wavHeader } from '../../dist/containers/formats/wav/writer.js';
import { until } from '../support/codec.mjs';
import { maxDifference, repeated, streamSamples } from '../support/extraction.mjs';
import { fixture, fixtureBytes } from '../support/fixtures.mjs';
import { CLI, decant, scratchFolder, start } from '../support/process.mjs';

const MP3 = fixture('mpeg/cbr.mp3');
const ONE_LINE = /^decant: [^\n]+\n$/;
const longMp3 = () => repeated(fixtureBytes('mpeg/no-header.mp3'), 30);
const isUnix = process.platform !== 'win32';

describe('output', () => {
  test.each([
    ['mpeg/cbr.mp3', 's16le'],
    ['pcm/u8.wav', 'u8'],
    ['pcm/s24be.aiff', 's24le'],
    ['pcm/s32be.au', 's32le'],
    ['pcm/f32be.aifc', 'f32le'],
    ['pcm/speakers-8.aiff', 's16le'],
  ])('%s becomes a %s WAV file', async (name, profile) => {
    const { path, sampleRate, channelCount, frameCount } = fixture(name);
    const folder = scratchFolder();
    const output = join(folder, 'out.wav');
    expect(await decant(['decode', path, '-o', output])).toMatchObject({ status: 0, stderr: '' });
    expect(fs.readdirSync(folder)).toEqual(['out.wav']);
    const { channelLayout } = await decode(path);
    expect((await probe(output)).tracks).toMatchObject([
      { profile, sampleRate, channelCount, channelLayout, frameCount },
    ]);
    const sampleFormat = profile.replace('le', '');
    expect(
      maxDifference(await streamSamples(output, { sampleFormat }), await streamSamples(path, { sampleFormat })),
    ).toBe(0);
    expect(fs.readFileSync(output).readUInt32LE(4) + 8).toBe(fs.statSync(output).size);
  });

  test('the header for more than 4 GiB is RF64, in the room that the first header left', () => {
    const shape = { sampleRate: 48_000, channelCount: 6, channelLayout: 0x3f };
    const dataBytes = 12 * 2 ** 29;
    const header = Buffer.from(wavHeader(shape, 's16', dataBytes));
    expect(header.length).toBe(wavHeader(shape, 's16', undefined).length);
    // EBU Tech 3306: the sizes of the file and of the data, and the frames, follow the tag ds64 and its size.
    expect(header.toString('latin1', 0, 16)).toBe('RF64\xff\xff\xff\xffWAVEds64');
    const sizes = [20, 28, 36].map((byteOffset) => Number(header.readBigUInt64LE(byteOffset)));
    expect(sizes).toEqual([header.length + dataBytes - 8, dataBytes, 2 ** 29]);
    expect(header.toString('latin1', header.length - 8)).toBe('data\xff\xff\xff\xff');
  });

  test('pipes carry raw PCM, with a range and a new shape', async () => {
    const flags = [
      '--raw',
      '--format',
      'f32',
      '--start',
      '0:00.25',
      '--end',
      '.5',
      '--rate',
      '16000',
      '--channels',
      '1',
    ];
    const { stdout, status } = await decant(['decode', '-', '-o', '-', ...flags], { input: fixtureBytes(MP3.name) });
    const expected = await streamSamples(MP3.path, { start: 0.25, end: 0.5, sampleRate: 16_000, channelCount: 1 });
    expect([status, stdout.length]).toEqual([0, 4000 * 4]);
    expect(maxDifference(new Float32Array(new Uint8Array(stdout).buffer), expected)).toBe(0);
  });

  test('WAV through a pipe can be read back', async () => {
    const { stdout } = await decant(['decode', MP3.path, '-o', '-']);
    expect(await decode(stdout)).toMatchObject({ frameCount: MP3.frameCount, warnings: [] });
  });

  test.each(['w', 'a'])('WAV on standard output that is a file opened with %s is whole', async (mode) => {
    const path = join(scratchFolder(), 'out.wav');
    const fd = fs.openSync(path, mode);
    await decant(['decode', MP3.path, '-o', '-'], { stdio: ['ignore', fd, 'pipe'] });
    fs.closeSync(fd);
    expect(await decode(path)).toMatchObject({ frameCount: MP3.frameCount, warnings: [] });
  });

  test('an existing file is replaced only with --force, and an input never', async () => {
    const folder = scratchFolder();
    const [input, output] = ['song.mp3', 'song.wav'].map((name) => join(folder, name));
    fs.copyFileSync(MP3.path, input);
    fs.writeFileSync(output, 'precious');
    expect(await decant(['decode', input])).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });
    expect(fs.readFileSync(output, 'utf8')).toBe('precious');
    expect((await decant(['decode', input, '--force'])).status).toBe(0);
    expect(await decant(['decode', output, '--force'])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(ONE_LINE),
    });
    expect((await decode(output)).frameCount).toBe(MP3.frameCount);
  });

  test('of many inputs, a bad one does not stop the rest, and no two share an output', async () => {
    const folder = scratchFolder();
    const inputs = { 'a.mp3': 'mpeg/cbr.mp3', 'bad.mp3': undefined, 'a.opus': 'ogg/stereo.opus' };
    for (const [file, name] of Object.entries(inputs))
      fs.writeFileSync(join(folder, file), name ? fixtureBytes(name) : 'no');
    const { status, stderr } = await decant(['decode', ...Object.keys(inputs), '-o', 'out'], { cwd: folder });
    expect([status, ...stderr.trim().split('\n').sort()]).toEqual([
      1,
      expect.stringMatching(/^decant: a\.opus: writing "out.a-2\.wav"/),
      expect.stringMatching(/^decant: bad\.mp3: /),
    ]);
    expect(fs.readdirSync(join(folder, 'out')).sort()).toEqual(['a-2.wav', 'a.wav']);
    expect((await decode(join(folder, 'out/a-2.wav'))).frameCount).toBe(fixture('ogg/stereo.opus').frameCount);
  });
});

describe('failure is one line, and leaves no file', () => {
  const cutWav = fixtureBytes('pcm/s16le.wav').subarray(0, -100);

  test.each([
    ['an empty input', '', [], 1, /empty/],
    ['text', 'Not audio at all. '.repeat(100), [], 1, /format/],
    ['a missing file', undefined, [], 1, /no such file/],
    ['a cut file, with --strict', cutWav, ['--strict'], 1, /cut|ends/],
    ['a start past the end', fixtureBytes(MP3.name), ['--start', '1:00:00'], 1, /after the end/],
    ['a start after --end', cutWav, ['--start', '2', '--end', '1'], 2, /--end/],
    ['a bad time', cutWav, ['--start', '1:75'], 2, /--start/],
    ['a bad format', cutWav, ['--format', 's12'], 2, /--format/],
    ['an unknown flag', cutWav, ['--forse'], 2, /--force/],
    ['an unknown decoder', cutWav, ['--decoder', 'nope'], 2, /mpg123/],
  ])('%s', async (_, content, flags, status, message) => {
    const folder = scratchFolder();
    const input = join(scratchFolder(), 'in\x1b[31m\n.mp3');
    if (content !== undefined) fs.writeFileSync(input, content);
    const result = await decant(['decode', input, '-o', join(folder, 'out.wav'), ...flags]);
    expect(result).toMatchObject({ status, stderr: expect.stringMatching(ONE_LINE) });
    expect(result.stderr).toMatch(message);
    expect(result.stderr).not.toContain('\x1b');
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test('a warning goes to standard error, unless --quiet', async () => {
    const run = (...flags) => decant(['decode', '-', '-o', '-', ...flags], { input: cutWav });
    expect(await run()).toMatchObject({ status: 0, stderr: expect.stringMatching(/^decant: warning: /) });
    expect(await run('--quiet')).toMatchObject({ status: 0, stderr: '' });
  });

  test.runIf(isUnix)('a disk that fills up', async () => {
    const folder = scratchFolder();
    const command = ['trap "" XFSZ; ulimit -f 16; exec "$@"', 'sh', process.execPath, CLI, 'decode', MP3.path];
    const result = await start('sh', ['-c', ...command, '-o', join(folder, 'out.wav')]).done;
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/^decant: Cannot write .*out\.wav.*\n$/) });
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test.runIf(isUnix).each(['SIGINT', 'SIGTERM'])('%s in mid-stream', async (signal) => {
    const folder = scratchFolder();
    const child = start(process.execPath, [CLI, 'decode', '-', '-o', join(folder, 'out.wav')]);
    child.stdin.write(longMp3());
    await until(() => fs.readdirSync(folder).some((name) => fs.statSync(join(folder, name)).size > 0));
    child.kill(signal);
    expect(await child.done).toMatchObject({ signal, stderr: '' });
    expect(fs.readdirSync(folder)).toEqual([]);
  });

  test('a closed pipe is no failure, even while the input stays open', async () => {
    const child = start(process.execPath, [CLI, 'decode', '-', '-o', '-']);
    child.stdin.write(longMp3());
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await child.done).toMatchObject({ status: 0, stderr: '' });
  });
});

describe('the other commands', () => {
  test("probe prints a summary, or probe()'s result", async () => {
    const { path } = fixture('raw/tracks.mpegts');
    expect(JSON.parse((await decant(['probe', path, '--json'])).stdout)).toStrictEqual(await probe(path));
    expect(`${(await decant(['probe', MP3.path])).stdout}`).toContain(`mp3, 44100 Hz, 2 channels`);
  });

  test('codecs lists the decoders, and help the flags', async () => {
    expect(`${(await decant(['codecs'])).stdout}`).toMatch(/^libflac +audio\/flac/m);
    const help = await decant(['decode', '--help']);
    expect([help.status, `${help.stdout}`]).toEqual([0, expect.stringContaining('--no-gapless')]);
    expect((await decant([])).status).toBe(2);
    expect(`${(await decant(['--version'])).stdout}`).toMatch(/^\d+\.\d+\.\d+\n$/);
  });
});
