// The program association and program map tables, ISO/IEC 13818-1, 2.4.4.

import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import { CRC_32 } from '../../../codec-core/crc.js';
import { unlessMalformed } from '../../../codec-core/errors.js';
import { checkLimit } from '../../../codec-core/limits.js';
import { languageOf, readDescriptors, registrationsOf } from '../../shared/systems/descriptors.js';
import { kindOf, type StreamKind } from './codecs.js';
import type { PacketCursor } from './packet.js';

/** An entry of a program map that is audio, or may be. */
export interface ListedStream extends StreamKind {
  readonly pid: number;
  readonly programNumber: number;
  /** The PID that carries the program's clock. */
  readonly clockPid: number;
  readonly language?: string;
}

export interface ProgramMap {
  readonly programNumber: number;
  readonly streams: readonly ListedStream[];
  /** Those of all its entries, video too. */
  readonly pids: readonly number[];
  readonly videoPids: readonly number[];
}

/** By program number, in the table's order: the PID of the program's map. */
export type Association = ReadonlyMap<number, number>;

const ASSOCIATION_PID = 0;
const TableId = { association: 0, programMap: 2, stuffing: 0xff } as const;
const SECTION_HEADER_BYTES = 8;
const CRC_BYTES = 4;
/** MPEG-1, MPEG-2, MPEG-4, AVC, JPEG 2000, HEVC, VVC, AVS, Dirac and VC-1. */
const VIDEO_TYPES = [0x01, 0x02, 0x10, 0x1b, 0x21, 0x24, 0x33, 0x42, 0xd1, 0xea];

/** Tables are repeated many times a second, and a cursor for each copy shows in a profile. */
const u16At = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];

/** Reads the tables as they go by, and reports each program map that differs from the one before. */
export class ProgramTables {
  private mapPids: ReadonlySet<number>;
  /** By PID: the part of a section that has come so far. */
  private readonly sections = new Map<number, Uint8Array>();
  /** By program number. Muxers change a map and keep its version, so only the content tells. */
  private readonly mapCrcs = new Map<number, number>();

  constructor(
    private readonly onMap: (map: ProgramMap) => void,
    /** Replaced, and never changed. */
    public association: Association = new Map(),
  ) {
    this.mapPids = new Set(association.values());
  }

  /** Whether no section is half read. */
  get isIdle(): boolean {
    return this.sections.size === 0;
  }

  carries(pid: number): boolean {
    return pid === ASSOCIATION_PID || this.mapPids.has(pid);
  }

  add(packet: PacketCursor, payload: Uint8Array): void {
    const held = this.sections.get(packet.pid);
    // The first byte of a unit says how many more belong to the section before.
    const firstSection = packet.startsUnit ? 1 + payload[0] : payload.length;
    const continuation = payload.subarray(packet.startsUnit ? 1 : 0, firstSection);
    let rest = held ? this.readSections(concatBytes([held, continuation])) : NO_BYTES;
    if (packet.startsUnit) rest = this.readSections(payload.subarray(firstSection));
    if (rest.length > 0) this.sections.set(packet.pid, rest);
    else this.sections.delete(packet.pid);
  }

  /** Returns the start of a section that is not whole yet. */
  private readSections(bytes: Uint8Array): Uint8Array {
    let rest = bytes;
    while (rest.length > 0 && rest[0] !== TableId.stuffing) {
      const sectionBytes = 3 + (((rest[1] & 0xf) << 8) | rest[2]);
      if (sectionBytes > rest.length) return rest;
      const isSound =
        sectionBytes >= SECTION_HEADER_BYTES + CRC_BYTES && CRC_32.update(-1, rest, 0, sectionBytes) === 0;
      if (isSound) this.readSection(rest.subarray(0, sectionBytes));
      rest = rest.subarray(sectionBytes);
    }
    return NO_BYTES;
  }

  private readSection(section: Uint8Array): void {
    const isCurrent = (section[5] & 1) === 1;
    if (!isCurrent) return;
    const body = section.subarray(SECTION_HEADER_BYTES, -CRC_BYTES);
    if (section[0] === TableId.association) this.readAssociation(body, section[7] > 0);
    const programNumber = u16At(section, 3);
    const crc = (u16At(section, section.length - 4) << 16) | u16At(section, section.length - 2);
    const isListedMap = section[0] === TableId.programMap && this.association.has(programNumber);
    if (!isListedMap || this.mapCrcs.get(programNumber) === crc) return;
    this.mapCrcs.set(programNumber, crc);
    // Tables are repeated, so a malformed one is passed over like one with a bad CRC.
    const map = unlessMalformed(() => readProgramMap(programNumber, new ByteCursor(body, 'A program map')));
    if (map) this.onMap(map);
  }

  /** A section that `isPart` of its table adds to what is known; any other replaces it. */
  private readAssociation(body: Uint8Array, isPart: boolean): void {
    const listed = new Map<number, number>();
    for (let at = 0; at + 4 <= body.length; at += 4) listed.set(u16At(body, at), u16At(body, at + 2) & 0x1fff);
    listed.delete(0); // The network information table.
    const isKnown = [...listed].every(([programNumber, pid]) => this.association.get(programNumber) === pid);
    if (isKnown && (isPart || listed.size === this.association.size)) return;
    this.association = isPart ? new Map([...this.association, ...listed]) : listed;
    checkLimit('trackCount', this.association.size, 'The number of programs');
    this.mapPids = new Set(this.association.values());
    this.mapCrcs.clear();
    for (const pid of this.sections.keys()) if (!this.carries(pid)) this.sections.delete(pid);
  }
}

function readProgramMap(programNumber: number, cursor: ByteCursor): ProgramMap {
  const clockPid = cursor.u16() & 0x1fff;
  const isBluRay = registrationsOf(readDescriptors(cursor)).includes('HDMV');
  const streams = new Map<number, ListedStream>();
  const pids: number[] = [];
  const videoPids: number[] = [];
  while (cursor.remainingBytes >= 5) {
    const [type, pid, descriptors] = [cursor.u8(), cursor.u16() & 0x1fff, readDescriptors(cursor)];
    const kind = kindOf(type, descriptors, isBluRay);
    pids.push(pid);
    if (VIDEO_TYPES.includes(type)) videoPids.push(pid);
    if (kind) streams.set(pid, { ...kind, pid, programNumber, clockPid, language: languageOf(descriptors) });
  }
  return { programNumber, streams: [...streams.values()], pids, videoPids };
}
