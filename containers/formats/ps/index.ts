import type { ByteReader } from '../../byte-reader.js';
import type { Container, ContainerOptions } from '../../container.js';
import { peekUntil } from '../../shared/scan.js';
import { tracksOf } from '../../shared/systems/tracks.js';
import { TrackSurvey } from './survey.js';

/** Opens an MPEG-1 system stream or an MPEG-2 program stream. `reader` may stand in the middle of a pack. */
export async function openContainer(reader: ByteReader, options: ContainerOptions): Promise<Container> {
  const survey = new TrackSurvey();
  const streams = await peekUntil(reader, (bytes, atEnd) => survey.find(bytes, atEnd));
  return { name: 'ps', tracks: await tracksOf(streams, reader, options) };
}
