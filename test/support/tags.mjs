// What the files of test/fixtures/tags say, and ID3 tags made to order.
import { fixtureBytes } from './fixtures.mjs';
import { bigEndian, text } from './sparse-file.mjs';

export const tagged = (name) => Buffer.from(fixtureBytes(`tags/${name}`));

export const TAGS = {
  title: 'Größe 音',
  artist: 'Left/Right',
  album: 'Tones',
  albumArtist: 'Various',
  trackNumber: 3,
  discNumber: 2,
  date: '2021',
  year: 2021,
  genre: 'Ambient',
  comment: 'A sine',
};
export const CHAPTERS = [
  { title: 'Über', start: 0, end: 0.5 },
  { title: 'Two', start: 0.5, end: 1.75 },
  { title: 'Three', start: 1.75, end: 3 },
];
export const GAINS = { trackGain: -6.5, trackPeak: 0.5, albumGain: 1.25 };
export const COVER = fixtureBytes('tags/cover.png');

const mp3 = tagged('v4.mp3');
/** MP3 with no tag. */
export const AUDIO = mp3.subarray(10 + mp3.subarray(6, 10).reduce((size, digit) => size * 128 + digit));

/** A frame of version 3. */
export function frame(id, body) {
  const bytes = typeof body === 'string' ? text(body) : body;
  return Buffer.concat([text(id), bigEndian(bytes.length, 4), Buffer.alloc(2), bytes]);
}

export function id3(version, frames, flags = 0) {
  const body = Buffer.concat(frames);
  const size = [21, 14, 7, 0].map((shift) => (body.length >> shift) & 0x7f);
  return Buffer.concat([text('ID3'), Buffer.from([version, 0, flags, ...size]), body]);
}
