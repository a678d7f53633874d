// What a release offers is kept for good. Adding to these lists is a decision; removing from them is a break.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AudioCodec, BufferFlags, getCapabilities, openAudio, openDemuxer } from 'decant-audio';
import { AudioPlayer } from 'decant-audio/player';
import { expect, test } from 'vitest';
import { PAGES, read } from './docs/pages.mjs';
import { fixture } from './support/fixtures.mjs';
import { decant } from './support/process.mjs';
import { projectFolder, typeErrorsIn } from './support/project.mjs';

const words = (text) => text.trim().split(/\s+/).sort();

function membersOf(object) {
  const inherited = Object.getPrototypeOf(object);
  const own = Object.getOwnPropertyNames(object).filter((name) => !Object.hasOwn(EventTarget.prototype, name));
  return [Object.prototype, EventTarget.prototype].includes(inherited)
    ? own.sort()
    : [...own, ...membersOf(inherited)].sort();
}

test('the entry points', () => {
  expect(Object.keys(JSON.parse(read('package.json')).exports).sort()).toEqual(
    words('. ./drm ./metadata ./player ./streaming ./webcodecs ./worker ./worklet ./package.json'),
  );
});

test.each([
  [
    'decant-audio',
    `AudioCodec BufferFlags DecantError configureWorkers decode decodeStream decodeTo getCapabilities getCapability openAudio
     openDemuxer peaks peaksToSvg probe registerDecoder registerFdkAac toAudioBuffer toWav`,
  ],
  [
    'decant-audio/drm',
    `CertificateStatus ContentProtectionLevel DrmErrorCode MediaKeyRequestType MediaKeyType OfflineMediaKeyStatus
     PreDefinedConfigName createBrowserKeyStore createFolderKeyStore createMediaKeySystem createMemoryKeyStore
     decryptPackets getMediaKeySystemUuid getMediaKeySystems isMediaKeySystemSupported isSameUuid
     registerKeySystem`,
  ],
  ['decant-audio/metadata', 'readMetadata'],
  ['decant-audio/player', 'AudioPlayer'],
  ['decant-audio/streaming', 'openManifest'],
  ['decant-audio/webcodecs', 'AudioData AudioDecoder EncodedAudioChunk install'],
])('the exports of %s, each of which the docs name', async (specifier, names) => {
  expect(Object.keys(await import(specifier)).sort()).toEqual(words(names));
  const pages = 'codec drm errors extraction formats player streaming webcodecs';
  const docs = words(pages)
    .map((page) => read(`docs/${page}.md`))
    .join();
  expect(words(names).filter((name) => !docs.includes(name))).toEqual([]);
});

test('the members of the classes', async () => {
  expect(membersOf(AudioCodec.createByName('pcm'))).toEqual(
    words(`configure destroy flush freeOutputBuffer getInputBuffer getOutputBuffer getOutputDescription isValid name
      prepare pushInputBuffer queryInputBuffer queryOutputBuffer queueDepths registerCallback reset setDecryptionConfig
      setParameter start state stop`),
  );
  const demuxer = await openDemuxer(fixture('pcm/u8.wav').path);
  expect(membersOf(demuxer)).toEqual(
    words('close container packets protectionSystems readSampleBuffer seek seekable track tracks'),
  );
  await demuxer.close();
  const file = await openAudio(fixture('pcm/u8.wav').path);
  expect(membersOf(file)).toEqual(words('close container seekable tracks'));
  await file.close();
  expect(membersOf(AudioPlayer.prototype)).toEqual(
    words(`buffered currentTime destroy duration enqueue error load next pause paused play playbackRate preservesPitch
      previous queue queueIndex seek seekable state stats track volume`),
  );
});

test('the flags of a buffer, and the decoders', () => {
  expect(BufferFlags).toEqual({
    ...{
      NONE: 0,
      EOS: 1,
      SYNC_FRAME: 2,
      INCOMPLETE_FRAME: 4,
      CODEC_DATA: 8,
      DISCARD: 16,
      DISPOSABLE: 32,
      LOST: 65_536,
    },
  });
  expect(
    getCapabilities()
      .map(({ name, mime }) => `${name}=${mime.replace(' ', '')}`)
      .sort(),
  ).toEqual(
    words(`mp3=audio/mpeg
      mpg123=audio/mpeg aac=audio/mp4a-latm fdk-aac=audio/mp4a-latm ac3=audio/ac3 eac3=audio/eac3
      flac=audio/flac libflac=audio/flac
      opus=audio/opus opus-enhanced=audio/opus
      ogg-opus=audio/ogg;codecs=opus vorbis=audio/vorbis amrnb=audio/3gpp amrwb=audio/amr-wb
      ape=audio/x-ape alac=audio/alac pcm=audio/raw g711mu=audio/g711mu g711a=audio/g711a adpcm-ima=audio/adpcm-ima
      adpcm-ima-qt=audio/adpcm-ima-qt adpcm-ms=audio/adpcm-ms
      gsm=audio/gsm gsm-ms=audio/gsm_ms g722=audio/g722 g726=audio/g726 g726le=audio/g726le`),
  );
});

const DECODING_FLAGS = `raw-input start end rate channels track key keys-file license-url decoder fdk-wasm threads no-gapless
  strict force quiet manifest header pick-channels speed timeline`;

test.each([
  ['decode', `output raw format files-from skip-existing json ${DECODING_FLAGS}`],
  ['peaks', `output format frames-per-bucket buckets bits width ${DECODING_FLAGS}`],
  ['probe', 'json raw-input manifest header'],
])('the flags of decant %s, each of which the docs name', async (command, flags) => {
  const help = `${(await decant([command, '--help'])).stdout}`;
  const listed = [...help.matchAll(/^ {2}(?:-\w, )?--([\w-]+)/gm)].map(([, flag]) => flag);
  expect(listed.sort()).toEqual(words(`${flags} help`));
  expect(words(flags).filter((flag) => !read('docs/command.md').includes(`--${flag}`))).toEqual([]);
});

const URLS = 'headers fetch retries';
const DEMUXING = `${URLS} track gapless rawInput strict signal onWarning onMetadata exactSeek`;
const DECODING = `${DEMUXING} start end timeline pickChannels speed sampleRate channelCount decoder threads keys session onProgress`;

/** By entry point: each type's fields, or the strings that an expression allows. */
const FIELDS = {
  '': {
    DemuxOptions: DEMUXING,
    DecodeOptions: DECODING,
    DecodeStreamOptions: `${DECODING} sampleFormat chunkFrames`,
    DecodeToOptions: `${DECODING} sampleFormat raw`,
    PeaksOptions: `${DECODING} framesPerBucket bucketCount bits`,
    OpenOptions: `${URLS} gapless rawInput signal onMetadata`,
    ProbeOptions: `${URLS} gapless rawInput signal`,
    RawInput: 'encoding sampleRate channelCount',
    DecodeToResult: 'frameCount sampleRate channelCount channelLayout sampleFormat warnings',
    StreamMetadata: 'time title artist album url',
    TrackInfo: `index codec profile mime supported sampleRate channelCount channelLayout bitsPerSample frameCount duration
      durationIsExact gapless language title isDefault startTime startTimeIsUnknown protection`,
    CodecConfig: `sampleRate channelCount channelLayout outputSampleRate outputChannelCount speed chunkFrames sampleFormat codecConfig
      identificationHeader setupHeader aacIsAdts bitsPerCodedSample pcmEncoding blockAlign sourceChannels bitrate maxInputSize syncMode`,
    "Warning['code']":
      'TRUNCATED DAMAGED_CONTAINER DAMAGED_PACKET GAP FORMAT_CHANGED TRACK_SUBSTITUTED UNKNOWN_OPTION NO_WORKERS',
  },
  '/metadata': {
    MetadataOptions: `${URLS} signal pictures`,
    Metadata: `title artist album albumArtist composer trackNumber trackCount discNumber discCount date year genre comment
      copyright pictures chapters replayGain timeReference`,
    Chapter: 'title start end',
    Picture: 'mimeType data type description',
    ReplayGain: 'trackGain trackPeak albumGain albumPeak',
  },
  '/streaming': { ManifestOptions: `${URLS} gapless signal onMetadata keys session licenseUrl maxBitrate` },
  '/player': {
    PlayerOptions:
      'context destination channelCount leadSeconds bufferSeconds replayGain fadeSeconds mediaSession workletUrl',
    LoadOptions: `${URLS} start end track gapless rawInput keys session exactSeek onMetadata gain`,
    PlayerEventMap: 'statechange timeupdate durationchange trackchange metadata ended underrun warning error',
    QueueItem: 'source options',
  },
};

test('the options, results, events and warnings, each of which the docs name', async () => {
  const entries = Object.entries(FIELDS).flatMap(([entry, types]) =>
    Object.entries(types).map((pair) => [entry, ...pair]),
  );
  // An object literal may neither lack a key of its type nor have another.
  const lines = entries.map(([entry, type, names]) => {
    const keys = `${type.endsWith(']') ? '' : 'keyof '}import('decant-audio${entry}').${type}`;
    return `({ ${words(names).map((name) => `${name}: 0`)} }) satisfies Record<${keys}, 0>;`;
  });
  const cwd = projectFolder();
  writeFileSync(join(cwd, 'surface.mts'), lines.join('\n'));
  expect(await typeErrorsIn(cwd)).toBe('');
  const manual = PAGES.map(read).join();
  expect(entries.flatMap(([, , names]) => words(names)).filter((name) => !manual.includes(name))).toEqual([]);
});
