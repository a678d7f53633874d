// What a manifest can make Decant contact or read, and what the command shows of it.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { decode, openAudio, probe } from 'decant-audio';
import { openManifest } from 'decant-audio/streaming';
import { describe, expect, test } from 'vitest';
import { decant, runProgram, scratchFolder } from '../support/process.mjs';
import {
  decodeSource,
  entriesOf,
  expectSameAudio,
  FOLDER,
  KEY,
  KID,
  opened,
  playlist,
  serveSite,
  textOf,
} from './support.mjs';

const SEGMENT = 'ffmpeg-ts/0.mpegts';

test('no other call follows a manifest, and each says which does', async () => {
  const site = await serveSite();
  const mpd = `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011"><BaseURL>${site.at('')}</BaseURL></MPD>`;
  const hls = playlist([[site.at(SEGMENT), 1]]);
  for (const text of [hls, `\ufeff${hls}`, mpd, `<?xml version="1.0"?>${mpd}`, `\n<!-- A note -->\n${mpd}`]) {
    for (const call of [decode, probe, openAudio]) {
      await expect(call(Buffer.from(text))).rejects.toMatchObject({
        code: 'UNSUPPORTED_FORMAT',
        message: expect.stringContaining('openManifest'),
      });
    }
  }
  expect(site.paths).toEqual([]);
});

/** Each way in which a manifest names a resource. */
const leadingTo = (url) => [
  playlist([[url, 1]]),
  playlist([`#EXT-X-MAP:URI="${url}"`, ['own.mpegts', 1]]),
  playlist([`#EXT-X-KEY:METHOD=AES-128,URI="${url}"`, ['own.bin', 1]]),
  `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n${url}`,
  `<MPD><Period><AdaptationSet contentType="audio"><Representation><BaseURL>${url}</BaseURL></Representation></AdaptationSet></Period></MPD>`,
];
const OWN_FILES = {
  'own.mpegts': readFileSync(join(FOLDER, SEGMENT)),
  'own.bin': readFileSync(join(FOLDER, 'ffmpeg-aes/0.bin')),
};

test('a remote manifest reaches no file', async () => {
  for (const index of leadingTo(pathToFileURL(join(FOLDER, SEGMENT)))) {
    const site = await serveSite({ ...OWN_FILES, index });
    await expect(openManifest(site.at('index'))).rejects.toThrow(/HTTP/);
  }
});

test('a local manifest reaches only the files under its folder', async () => {
  const site = await serveSite();
  const outer = scratchFolder();
  const folder = join(outer, 'show');
  mkdirSync(folder);
  for (const [name, bytes] of Object.entries(OWN_FILES)) writeFileSync(join(folder, name), bytes);
  cpSync(join(FOLDER, SEGMENT), join(outer, 'show-secret'));
  symlinkSync(join(outer, 'show-secret'), join(folder, 'link'));
  symlinkSync(outer, join(folder, 'up'), 'junction');
  const urls = ['../show-secret', '../absent', '%2e%2e/show-secret', '..%2fshow-secret', 'link', 'up/show-secret'];
  for (const text of [...urls, pathToFileURL(join(outer, 'show-secret')), site.at(SEGMENT)].flatMap(leadingTo)) {
    writeFileSync(join(folder, 'index'), text);
    await expect(openManifest(join(folder, 'index')), text).rejects.toMatchObject({ code: 'OPERATE_NOT_PERMIT' });
  }
  expect(site.paths).toEqual([]);

  symlinkSync(join(folder, 'own.mpegts'), join(folder, 'inner link'));
  writeFileSync(join(folder, 'index'), playlist([['inner%20link?token', 1]]));
  expectSameAudio(await decode(await opened(join(folder, 'up/show/index'))), await decode(OWN_FILES['own.mpegts']));
});

test("headers go to the manifest's origin alone, and references count from where a redirect ends", async () => {
  const other = await serveSite();
  const entries = entriesOf('ffmpeg-ts').map((line, index) => (index === 3 ? other.at(line) : line));
  const site = await serveSite({
    'old/index': { status: 302, headers: { Location: '/index' } },
    index: playlist(entries),
  });
  const stream = await opened(site.at('old/index'), { headers: { Authorization: 'Bearer hush' } });
  expectSameAudio(await decode(stream), await decodeSource('high.m4a', { gapless: false }));
  expect(new Set(site.requests.map(({ authorization }) => authorization))).toEqual(new Set(['Bearer hush']));
  expect(other.requests.map(({ authorization }) => authorization)).toEqual([undefined]);
});

test.each([
  ['a master playlist that leads to itself', '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nindex', 'LIMIT_EXCEEDED'],
  ['a list of stations', '#EXTM3U\n#EXTINF:-1,Radio\nstation', 'UNSUPPORTED_FORMAT'],
  ['audio', OWN_FILES['own.mpegts'], 'UNSUPPORTED_FORMAT'],
  ['video alone', '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1,CODECS="avc1.42e00a"\nvideo', 'UNSUPPORTED_FORMAT'],
  ['an empty playlist', playlist([]), 'INPUT_DATA_ERROR'],
  ['an unknown method', playlist(['#EXT-X-KEY:METHOD=ROT13,URI="key"', ['a', 1]]), 'UNSUPPORT'],
  ['broken XML', '<MPD><Period url="?token=hush"</MPD>', 'INPUT_DATA_ERROR'],
  ['a period in another file', '<MPD><Period xlink:href="period?token=hush"/></MPD>', 'UNSUPPORT'],
])('%s is refused', async (_, index, code) => {
  const site = await serveSite({ index });
  await expect(openManifest(site.at('index'))).rejects.toMatchObject({
    code,
    message: expect.not.stringContaining('hush'),
  });
  expect(new Set(site.paths)).toEqual(new Set(['index']));
});

test('groups are bitrates of one rendition, names write to no prototype, and a broken rendition leaves the others', async () => {
  const media = (group, name, rest) => `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="${group}",NAME="${name}",${rest}`;
  const index = [
    '#EXTM3U\n#EXT-X-DEFINE:NAME="folder",VALUE="shaka-renditions"',
    media('__proto__', 'polluted', 'LANGUAGE="de",URI="absent.m3u8"'),
    media('__proto__', 'a', 'LANGUAGE="en",DEFAULT=YES,URI="{$folder}/low.m3u8"'),
    media('better', 'b', 'LANGUAGE="en",DEFAULT=YES,URI="{$folder}/high.m3u8"'),
    '#EXT-X-STREAM-INF:BANDWIDTH=500000,CODECS="avc1.42e00a,mp4a.40.2",AUDIO="__proto__"\nvideo',
    '#EXT-X-STREAM-INF:BANDWIDTH=900000,CODECS="avc1.42e00a,mp4a.40.2",AUDIO="better"\nvideo',
  ].join('\r\n');
  const site = await serveSite({ index });
  const stream = await opened(site.at('index'));
  expect({}.polluted).toBeUndefined();
  expect(stream.tracks).toMatchObject([
    { language: 'de', supported: false },
    { language: 'en', supported: true },
  ]);
  expectSameAudio(await decode(stream), await decodeSource('high.m4a'));
  expect(site.paths).not.toContain('video');
});

test.each([
  [[7], /URL or a string/],
  [['index', { maxBitrate: '1' }], /maxBitrate/],
  [['index', { keys: { a: 'b' } }], /key ID/],
  [['index', { session: {} }], /session/],
  [['index', { licenseUrl: 'license' }], /licence URL/],
  [[new URL('data:,')], /HTTP/],
])('the arguments %j are refused', async (given, message) => {
  await expect(openManifest(...given)).rejects.toMatchObject({
    code: 'INVALID_VAL',
    message: expect.stringMatching(message),
  });
});

test.each([
  ['ffmpeg-ts/index.m3u8', 'm3u8-parser'],
  ['ffmpeg-list/index.mpd', 'parse-xml'],
])('%s loads %s alone, and a stream that is left open lets the program end', async (path, parser) => {
  const { stdout, stderr } = await runProgram(`
    import { createRequire } from 'node:module';
    import { decode } from 'decant-audio';
    import { openManifest } from 'decant-audio/streaming';
    await decode(await openManifest(${JSON.stringify(join(FOLDER, path))}), { end: 1 });
    const loaded = Object.keys(createRequire(process.cwd()).cache).join();
    console.log([...new Set(loaded.match(/m3u8-parser|parse-xml/g))].join());`);
  expect([stdout, stderr]).toEqual([parser, '']);
});

describe('the command', () => {
  const RAW = ['--raw', '--format', 'f32', '-o', '-'];
  const withSecrets = (url) => `${url.replace('//', '//user:hush@')}?token=hush`;

  test('decodes, probes and draws a manifest, with its headers and keys', async () => {
    const site = await serveSite();
    const input = [site.at('shaka-base/index.mpd'), '--manifest', '--header', 'X-A: 1', '--header', 'X-B: 2: 3'];
    const key = ['--key', `${KID}:${KEY}`];
    const source = join(FOLDER, 'high.m4a');
    expect(
      (await decant(['decode', ...input, ...key, ...RAW])).stdout.equals(
        (await decant(['decode', source, ...RAW])).stdout,
      ),
    ).toBe(true);
    expect(`${(await decant(['peaks', ...input, ...key, '-o', '-'])).stdout}`).toBe(
      `${(await decant(['peaks', source, '-o', '-'])).stdout}`,
    );
    expect(`${(await decant(['probe', ...input])).stdout}`).toMatch(
      /^Container: dash\nTrack 0: aac LC.*\n {2}Encrypted: cenc/,
    );
    expect(new Set(site.requests.map((headers) => headers['x-a'] + headers['x-b']))).toEqual(new Set(['12: 3']));
  });

  test('follows a playlist only if it is told to', async () => {
    const site = await serveSite();
    const { status, stderr } = await decant(['decode', site.at('ffmpeg-ts/index.m3u8'), ...RAW]);
    expect([status, stderr]).toEqual([1, expect.stringContaining('--manifest')]);
    expect(new Set(site.paths)).toEqual(new Set(['ffmpeg-ts/index.m3u8']));
    expect((await decant(['probe', '-', '--manifest'], { input: textOf('ffmpeg-ts/index.m3u8') })).status).toBe(2);
  });

  test('puts no credential or query in a message or a name', async () => {
    const site = await serveSite({ '..%2Fup.m4a;id=hush': readFileSync(join(FOLDER, 'low.m4a')) });
    const cwd = scratchFolder();
    const urls = ['high.m4a', '..%2Fup.m4a;id=hush', 'absent'].map((path) => withSecrets(site.at(path)));
    const runs = [
      await decant(['decode', ...urls], { cwd }),
      await decant(['peaks', urls[0], '-o', 'wave.svg'], { cwd }),
      await decant(['probe', urls[2], '--manifest']),
      await decant(['probe', urls[0], urls[2]]),
      await decant(['probe', urls[0], '--header', 'Bearer hush']),
    ];
    expect(runs.map(({ status }) => status)).toEqual([1, 0, 1, 1, 2]);
    expect(new Set(site.requests.map(({ authorization }) => authorization))).toEqual(
      new Set([`Basic ${btoa('user:hush')}`]),
    );
    expect(runs[0].stderr).toContain(`${site.at('absent')}: `);
    expect(readdirSync(cwd).sort()).toEqual(['_up.wav', 'high.wav', 'wave.svg']);
    expect(
      runs.map(({ stdout, stderr }) => stdout + stderr).join() + readFileSync(join(cwd, 'wave.svg')),
    ).not.toContain('hush');
  });

  test.skipIf(process.platform === 'win32')('prefers a file that is named like a URL', async () => {
    const site = await serveSite();
    const cwd = scratchFolder();
    cpSync(join(FOLDER, 'other.m4a'), join(cwd, site.at('high.m4a')));
    expect(`${(await decant(['probe', site.at('high.m4a')], { cwd })).stdout}`).toContain('48000 Hz');
    expect(site.paths).toEqual([]);
  });
});
