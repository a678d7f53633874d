// The program association and program map tables, ISO/IEC 13818-1, 2.4.4.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, latin1, NO_BYTES } from '../../../codec-core/bytes.js';
import { CRC_32 } from '../../../codec-core/crc.js';
import { DecantError } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { PacketCursor } from './packet.js';

/** An entry of a program map that is audio, or may be. */
export interface ListedStream {
  readonly pid: number;
  /** The PID that carries the program's clock. */
  readonly clockPid: number;
  readonly language?: string;
  /** The codec's name, if it is one that Decant lacks. */
  readonly foreignCodec?: string;
  /** False for a private stream that does not say what it is. */
  readonly isAudio: boolean;
}

const ASSOCIATION_PID = 0;
const TableId = { association: 0, programMap: 2, stuffing: 0xff } as const;
const Descriptor = { registration: 0x05, language: 0x0a, dvbAac: 0x7c, dvbExtension: 0x7f } as const;
const PRIVATE_STREAM = 0x06;
const DVB_EXTENSION_AC4 = 0x15;
const CRC_BYTES = 4;

/** MPEG-1 audio, MPEG-2 audio, ADTS and LOAS. The bytes say which it really is. */
const FRAMED_TYPES = [0x03, 0x04, 0x0f, 0x11];

type Names<Key extends PropertyKey> = Readonly<Record<Key, string | undefined>>;

const FOREIGN_TYPES: Names<number> = {
  28: 'aac-unframed',
  45: 'mpegh',
  129: 'ac3',
  135: 'eac3',
  193: 'ac3-sample-aes',
  194: 'eac3-sample-aes',
  207: 'aac-sample-aes',
};
const BLU_RAY_TYPES: Names<number> = {
  128: 'pcm-bluray',
  130: 'dts',
  131: 'truehd',
  132: 'eac3',
  133: 'dts',
  134: 'dts',
  161: 'eac3',
  162: 'dts',
};
const FOREIGN_DESCRIPTORS: Names<number> = { 106: 'ac3', 122: 'eac3', 123: 'dts' };
const FOREIGN_REGISTRATIONS = new Map([
  ['AC-3', 'ac3'],
  ['EAC3', 'eac3'],
  ['AC-4', 'ac4'],
  ['DTS1', 'dts'],
  ['DTS2', 'dts'],
  ['DTS3', 'dts'],
  ['BSSD', 's302m'],
  ['Opus', 'opus-in-ts'],
]);
/** Teletext and subtitles, the usual private streams that are not audio. */
const TEXT_DESCRIPTORS = [0x45, 0x46, 0x56, 0x59];

/** Gathers the first sound copy of each table. */
export class ProgramTables {
  /** By program number, in the order of the association table; undefined until the program's map has come. */
  private readonly programs = new Map<number, ListedStream[] | undefined>();
  /** By PID: the part of a section that has come so far. */
  private readonly sections = new Map<number, Uint8Array>([[ASSOCIATION_PID, NO_BYTES]]);
  /** Each PID once, though programs may share it. */
  streams: readonly ListedStream[] = [];
  /** Whether every program's map has come. */
  isComplete = false;

  carries(pid: number): boolean {
    return this.sections.has(pid);
  }

  add(packet: PacketCursor, payload: Uint8Array): void {
    const held = this.sections.get(packet.pid) ?? NO_BYTES;
    // The first byte of a unit says how many more belong to the section before.
    const firstSection = packet.startsUnit ? 1 + payload[0] : payload.length;
    const continuation = payload.subarray(packet.startsUnit ? 1 : 0, firstSection);
    let rest = held.length > 0 ? this.readSections(concatBytes([held, continuation])) : NO_BYTES;
    if (packet.startsUnit) rest = this.readSections(payload.subarray(firstSection));
    this.sections.set(packet.pid, rest);
  }

  /** Returns the start of a section that is not whole yet. */
  private readSections(bytes: Uint8Array): Uint8Array {
    let rest = bytes;
    while (rest.length > 0 && rest[0] !== TableId.stuffing) {
      const sectionBytes = 3 + (((rest[1] & 0xf) << 8) | rest[2]);
      if (sectionBytes > rest.length) return rest;
      if (CRC_32.update(-1, rest, 0, sectionBytes) === 0) this.readSection(rest.subarray(0, sectionBytes - CRC_BYTES));
      rest = rest.subarray(sectionBytes);
    }
    return NO_BYTES;
  }

  private readSection(section: Uint8Array): void {
    const cursor = new ByteCursor(section, 'A program table');
    try {
      const tableId = cursor.u8();
      cursor.skip(2);
      const programNumber = cursor.u16();
      const isCurrent = (cursor.u8() & 1) === 1;
      cursor.skip(2);
      if (!isCurrent) return;
      if (tableId === TableId.association) this.readAssociation(cursor);
      else if (tableId === TableId.programMap && !this.programs.get(programNumber)) {
        this.addProgram(programNumber, readProgramMap(cursor));
      }
    } catch (error) {
      // Tables are repeated, so a malformed one is passed over like one with a bad CRC.
      if (!(error instanceof DecantError && error.code === 'INPUT_DATA_ERROR')) throw error;
    }
  }

  private readAssociation(cursor: ByteCursor): void {
    while (cursor.remainingBytes >= 4) {
      const [programNumber, pid] = [cursor.u16(), cursor.u16() & 0x1fff];
      if (programNumber === 0 || this.programs.has(programNumber)) continue;
      this.programs.set(programNumber, undefined);
      if (!this.sections.has(pid)) this.sections.set(pid, NO_BYTES);
      checkLimit('trackCount', this.programs.size, 'The number of programs');
    }
  }

  private addProgram(programNumber: number, streams: ListedStream[]): void {
    if (!this.programs.has(programNumber)) return;
    this.programs.set(programNumber, streams);
    const maps = [...this.programs.values()];
    this.isComplete = maps.every(Boolean);
    this.streams = [...new Map(maps.flatMap((map) => map ?? []).map((stream) => [stream.pid, stream])).values()];
    checkLimit('trackCount', this.streams.length, 'The number of audio tracks');
  }
}

function readProgramMap(cursor: ByteCursor): ListedStream[] {
  const clockPid = cursor.u16() & 0x1fff;
  const isBluRay = registrationOf(readDescriptors(cursor)) === 'HDMV';
  const streams: ListedStream[] = [];
  while (cursor.remainingBytes >= 5) {
    const [type, pid, descriptors] = [cursor.u8(), cursor.u16() & 0x1fff, readDescriptors(cursor)];
    const isFramed = FRAMED_TYPES.includes(type) || descriptors.has(Descriptor.dvbAac);
    const foreignCodec = isFramed ? undefined : foreignCodecOf(type, descriptors, isBluRay);
    const isAudio = isFramed || foreignCodec !== undefined;
    if (!isAudio && (type !== PRIVATE_STREAM || TEXT_DESCRIPTORS.some((tag) => descriptors.has(tag)))) continue;
    const code = latin1(descriptors.get(Descriptor.language)?.subarray(0, 3) ?? NO_BYTES);
    const language = /^[a-z]{3}$/i.test(code) && code !== 'und' ? code.toLowerCase() : undefined;
    streams.push({ pid, clockPid, language, foreignCodec, isAudio });
  }
  return streams;
}

function readDescriptors(cursor: ByteCursor): Map<number, Uint8Array> {
  const list = new ByteCursor(cursor.bytes(cursor.u16() & 0xfff), 'A descriptor');
  const descriptors = new Map<number, Uint8Array>();
  while (list.remainingBytes >= 2) descriptors.set(list.u8(), list.bytes(Math.min(list.u8(), list.remainingBytes)));
  return descriptors;
}

function registrationOf(descriptors: Map<number, Uint8Array>): string {
  return latin1(descriptors.get(Descriptor.registration)?.subarray(0, 4) ?? NO_BYTES);
}

function foreignCodecOf(type: number, descriptors: Map<number, Uint8Array>, isBluRay: boolean): string | undefined {
  return (
    FOREIGN_TYPES[type] ??
    (isBluRay ? BLU_RAY_TYPES[type] : undefined) ??
    [...descriptors.keys()].map((tag) => FOREIGN_DESCRIPTORS[tag]).find(Boolean) ??
    FOREIGN_REGISTRATIONS.get(registrationOf(descriptors)) ??
    (descriptors.get(Descriptor.dvbExtension)?.[0] === DVB_EXTENSION_AC4 ? 'ac4' : undefined)
  );
}
