// The benchmark's audio files. They are made with Debian's encoders, once for each source.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { interleave, music } from '../test/support/signals.mjs';

export const SECONDS = 600;
export const KEYS = { '00112233445566778899aabbccddeeff': '0123456789abcdef0123456789abcdef' };

const ffmpeg = (args, input) => execFileSync('ffmpeg', ['-v', 'error', '-y', ...args], { input, maxBuffer: 2 ** 26 });
const encoder = (flags) => (from, to) => ffmpeg(['-i', from, ...flags.split(' '), to]);
const looper = (count, flags) => (from, to) =>
  ffmpeg(['-stream_loop', `${count - 1}`, '-i', from, ...flags.split(' '), to]);
const chainer = (count) => (from, to) => {
  for (let link = 0; link < count; link++) {
    const flags = `-c copy -fflags +bitexact -serial_offset ${link} -f ogg -`;
    writeFileSync(to, ffmpeg(['-i', from, ...flags.split(' ')]), { flag: link === 0 ? 'w' : 'a' });
  }
};
const HLS_FLAGS = '-c copy -f hls -hls_time 6 -hls_playlist_type vod -hls_segment_filename';
const [[keyId, key]] = Object.entries(KEYS);

/** sox pauses in quiet passages, and FFmpeg cannot decode the pauses, so only the 12.2 kbit/s frames are kept, and looped. */
function encodeAmr(from, to) {
  const flags = ['-r', '8000', '-c', '1', '-C', '7', '-t', 'amr-nb', '-'];
  const encoded = execFileSync('sox', ['-V1', from, ...flags], { maxBuffer: 2 ** 24 });
  const magic = Buffer.from('#!AMR\n');
  const frameBytesByType = { 7: 32, 8: 6, 15: 1 };
  const frames = [];
  for (let offset = magic.length; offset < encoded.length; ) {
    const type = (encoded[offset] >> 3) & 15;
    if (type === 7) frames.push(encoded.subarray(offset, offset + frameBytesByType[type]));
    offset += frameBytesByType[type];
  }
  const looped = Array.from({ length: SECONDS * 50 }, (_, index) => frames[index % frames.length]);
  writeFileSync(to, Buffer.concat([magic, ...looped]));
}

/** For each file: what it is made from, and how. */
const RECIPES = {
  'music.flac': ['music.wav', (from, to) => execFileSync('flac', ['-s', '-f', from, '-o', to])],
  'music-alac.m4a': ['music.wav', encoder('-c:a alac')],
  'music.ape': ['music.wav', (from, to) => execFileSync('java', ['-jar', '/usr/share/java/jmac.jar', 'c2', from, to])],
  // Without noise substitution, so that the check can compare waveforms.
  'music-aac.m4a': ['music.wav', encoder('-c:a aac -b:a 160k -aac_pns 0')],
  'music.opus': ['music.wav', encoder('-c:a libopus -b:a 128k')],
  'music.mp3': ['music.wav', encoder('-c:a libmp3lame -b:a 192k')],
  'music.ogg': ['music.wav', encoder('-c:a libvorbis -q:a 5')],
  'music.ac3': ['music.wav', encoder('-c:a ac3 -b:a 192k')],
  'music.amr': ['music.wav', encodeAmr],
  'encrypted.m4a': [
    'music-aac.m4a',
    encoder(`-c copy -encryption_scheme cenc-aes-ctr -encryption_key ${key} -encryption_kid ${keyId}`),
  ],
  'clip.mp3': ['music.wav', encoder('-ss 60 -t 1 -c:a libmp3lame -b:a 192k')],
  'clip.m4a': ['music.wav', encoder('-ss 60 -t 1 -c:a aac -b:a 160k')],
  'clip.ogg': ['music.wav', encoder('-ss 60 -t 1 -c:a libvorbis -q:a 5')],
  'clip.opus': ['music.wav', encoder('-ss 60 -t 1 -c:a libopus -b:a 128k')],
  'short.mp3': ['music.wav', encoder('-ss 60 -t 3 -c:a libmp3lame -b:a 192k')],
  'tiny.mp3': ['music.wav', encoder('-ss 60 -t 0.05 -c:a libmp3lame -b:a 64k')],
  'clip.flac': ['music.wav', encoder('-ss 60 -t 1')],
  'hour.flac': ['music.wav', looper(6, '-compression_level 0')],
  // Encoded anew, because looping packets leaves a step in the time stamps at each join.
  'hour.opus': ['music.wav', looper(6, '-c:a libopus -b:a 128k -compression_level 3')],
  'hour.m4a': ['music.wav', looper(6, '-c:a aac -b:a 160k -aac_pns 0 -aac_coder fast')],
  'hour.webm': ['hour.opus', encoder('-c copy')],
  'hour.mp3': ['music.mp3', looper(6, '-c copy')],
  'hour.aac': ['hour.m4a', encoder('-c copy')],
  'hour.ts': ['hour.m4a', encoder('-c copy')],
  'hour-fragmented.mp4': ['hour.m4a', encoder('-c copy -movflags empty_moov -frag_duration 2000000')],
  'hour-live.webm': ['hour.webm', encoder('-c copy -live 1')],
  'playlist.m3u8': [
    'hour.m4a',
    (from, to) => ffmpeg(['-i', from, ...HLS_FLAGS.split(' '), join(dirname(to), 'segment-%d.ts'), to]),
  ],
  'hour.ogg': ['music.wav', looper(6, '-c:a libvorbis -q:a 5')],
  'hour-chain.ogg': ['music.ogg', chainer(6)],
  'hour-flac.mka': ['hour.flac', encoder('-c copy')],
  'hour-alac.caf': ['music.wav', looper(6, '-c:a alac -compression_level 1')],
  'hour.wav': ['music.wav', looper(6, '-c copy')],
  'tenfold.flac': ['music.wav', looper(10, '-compression_level 0')],
  'tenfold.mp3': ['music.mp3', looper(10, '-c copy')],
  'tenfold.m4a': ['music-aac.m4a', looper(10, '-c copy')],
};

export const HOUR_FILES = Object.keys(RECIPES).filter((file) => file.startsWith('hour'));

export const FORMATS = {
  FLAC: 'music.flac',
  ALAC: 'music-alac.m4a',
  APE: 'music.ape',
  'AAC-LC': 'music-aac.m4a',
  Opus: 'music.opus',
  MP3: 'music.mp3',
  Vorbis: 'music.ogg',
  'AC-3': 'music.ac3',
  'AMR-NB': 'music.amr',
};

function makeMusic(source, to) {
  const output = ['-t', `${SECONDS}`, '-ar', '44100', '-ac', '2', '-c:a', 'pcm_s16le', '-fflags', '+bitexact', to];
  if (source) return ffmpeg(['-stream_loop', '-1', '-i', source, ...output]);
  const samples = interleave(music({ sampleRate: 44_100, channelCount: 2, frameCount: 44_100 * SECONDS }));
  return ffmpeg(['-f', 'f32le', '-ar', '44100', '-ac', '2', '-i', '-', ...output], Buffer.from(samples.buffer));
}

/** Returns a function from a file's name to its path. `source` is a WAV file to loop, or undefined for a synthetic signal. */
export function openInputs(source) {
  const name = source ? createHash('sha256').update(readFileSync(source)).digest('hex').slice(0, 12) : 'synthetic';
  const folder = join('.cache', 'bench', name);
  mkdirSync(folder, { recursive: true });
  return function pathOf(file) {
    const path = join(folder, file);
    if (existsSync(path)) return path;
    const [from, make] = RECIPES[file] ?? [];
    const unfinished = join(folder, `unfinished-${file}`);
    if (make) make(pathOf(from), unfinished);
    else makeMusic(source, unfinished);
    renameSync(unfinished, path);
    return path;
  };
}
