// Remakes the samples beside this file, with FFmpeg, from the project's own test signal.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Workshop } from '../../../test/fixtures/workshop.mjs';
import { music } from '../../../test/support/signals.mjs';
import { HLS_KEY, SAMPLE_KEYS } from './keys.mjs';

const scratchFolder = mkdtempSync(join(tmpdir(), 'decant-demo-'));
const workshop = new Workshop(fileURLToPath(new URL('.', import.meta.url)), scratchFolder);

/** The signal, swelling twice and fading out, so that its waveform has a shape. */
function piece(seconds, sampleRate, channelCount, seed) {
  const frameCount = seconds * sampleRate;
  const gainAt = (share) => (1.1 - 0.6 * Math.cos(4 * Math.PI * share)) * Math.min(1, 20 * (1 - share));
  const channels = music({ sampleRate, channelCount, frameCount, seed });
  const shaped = channels.map((samples) => samples.map((sample, frame) => sample * gainAt(frame / frameCount)));
  return workshop.source(shaped, sampleRate);
}

const [[keyId, key]] = Object.entries(SAMPLE_KEYS);
const encryption = ['-encryption_scheme', 'cenc-aes-ctr', '-encryption_kid', keyId, '-encryption_key', key];
workshop.encode(piece(10, 44_100, 2, 3), 'plucks.mp3', ['-c:a', 'libmp3lame', '-q:a', '8']);
workshop.encode(piece(10, 48_000, 2, 4), 'plucks.opus', ['-c:a', 'libopus', '-b:a', '32k']);
workshop.encode(piece(4, 16_000, 1, 5), 'plucks.flac', ['-c:a', 'flac', '-metadata_header_padding', '0']);
workshop.encode(piece(8, 44_100, 2, 6), 'encrypted.m4a', ['-c:a', 'aac', '-b:a', '56k', ...encryption]);

// One recording cut into three, in the middle of notes, so that a gap would be heard.
const whole = piece(12, 44_100, 2, 7);
const cover = workshop.scratch('cover.jpg');
const rings =
  "geq=r='60+180*pow(sin(hypot(X-40,Y-150)/11),8)':g='30+70*pow(sin(hypot(X-40,Y-150)/11),8)+Y/8':b='50+90*pow(sin(hypot(X-40,Y-150)/11),8)'";
workshop.ffmpeg([
  '-f',
  'lavfi',
  '-i',
  `color=size=192x192,format=rgb24,${rings}`,
  '-frames:v',
  '1',
  '-q:v',
  '5',
  '-bitexact',
  cover,
]);
for (const [index, title] of ['Rising', 'Turning', 'Settling'].entries()) {
  const tags = [`title=${title}`, 'artist=Decant', 'album=Three Plucks', `track=${index + 1}/3`];
  workshop.encode(whole, `part-${index + 1}.mp3`, [
    ...['-i', cover, '-map', '0', '-map', '1', '-c:v', 'copy', '-metadata:s:v', 'comment=Cover (front)'],
    ...['-af', `atrim=start=${4 * index}:duration=4,asetpts=N/SR/TB`, '-c:a', 'libmp3lame', '-q:a', '8'],
    ...tags.flatMap((tag) => ['-metadata', tag]),
  ]);
}

writeFileSync(workshop.scratch('key'), Buffer.from(HLS_KEY, 'hex'));
writeFileSync(workshop.scratch('key-info'), `/hls-key\n${workshop.scratch('key')}\n`);
workshop.encode(piece(8, 44_100, 2, 8), 'stream.m3u8', [
  ...['-c:a', 'aac', '-b:a', '56k', '-hls_time', '3', '-hls_playlist_type', 'vod'],
  ...['-hls_key_info_file', workshop.scratch('key-info'), '-hls_segment_filename', workshop.path('stream-%d.bin')],
]);
rmSync(scratchFolder, { recursive: true });
