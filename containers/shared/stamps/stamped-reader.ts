import type { ContainerOptions, Packet, PacketReader } from '../../container.js';
import { lastIndexWhere } from '../search.js';
import { align, isFrameExact, SURVEY_BLOCKS, type Survey, survey } from './alignment.js';
import type { Block, BlockSource, BlockTiming } from './packet-group.js';
import { BlockPlacer, type PlacerState } from './placer.js';

/** Stand-ins take no input, so a batch needs a bound of its own. */
const MAX_BATCH_PACKETS = 8192;
/** How far apart checkpoints are, and so how far a seek would rather count than jump. */
const CHECKPOINT_SECONDS = 5;
/** How far before its target a jump aims, try by try: the block that it lands on is used up in priming the counter. */
const JUMP_MARGINS_SECONDS = [0.5, 2, 16];

/**
 * A clock that drifts fits the row of possible positions again whenever it is a whole packet out. So the stamps must fit
 * at these shares of the way too, at one of which a steady drift is only part of a packet.
 */
const WITNESS_SHARES = [1 / 64, 1 / 16, 1 / 4];
const WITNESS_LEEWAY = 0.2;

/** A place whose position has been counted from the start of the track. */
interface Checkpoint<Bookmark> {
  readonly bookmark: Bookmark;
  /** Both are as they were after the marked block. */
  readonly state: PlacerState;
  readonly seconds: number;
}

/** Reads a source's blocks as packets, and seeks so that positions are those of an unbroken read. */
export class BlockReader<Bookmark> implements PacketReader {
  private placer: BlockPlacer;
  /** Read but not yet placed, from `blockIndex` on. */
  private blocks: Block<Bookmark>[] = [];
  private blockIndex = 0;
  /** Placed during a seek, but not yet handed out. */
  private pending: Packet[] = [];
  private readonly checkpoints: Checkpoint<Bookmark>[] = [];
  private hasJumped = false;
  /** How far into the track the stamps have been found free of drift. */
  private witnessedSeconds = 0;
  private hasWarnedOfEnding = false;
  private head: { readonly survey: Survey | undefined } | undefined;

  constructor(
    private readonly source: BlockSource<Bookmark>,
    private readonly timing: BlockTiming,
    private readonly warn: ContainerOptions['warn'],
  ) {
    this.placer = new BlockPlacer(timing);
  }

  async read(): Promise<Packet[]> {
    const packets = this.pending.length > 0 ? this.pending : await this.placeBatch();
    this.pending = [];
    for (const packet of packets) {
      const warning = this.placer.warnings.get(packet);
      if (warning) this.warn(warning);
    }
    const { ending } = this.source;
    if (packets.length === 0 && ending && !this.hasWarnedOfEnding) {
      this.hasWarnedOfEnding = true;
      this.warn({ ...ending, time: Math.max(this.placer.seconds, 0) });
    }
    return packets;
  }

  async seek(seconds: number): Promise<void> {
    this.pending = [];
    if (!(seconds > 0)) return this.resume(undefined);
    const { checkpoints } = this;
    const index = lastIndexWhere(checkpoints.length, (at) => checkpoints[at].seconds <= seconds);
    const checkpoint: Checkpoint<Bookmark> | undefined = checkpoints[index];
    const isNear = index < checkpoints.length - 1 || seconds - (checkpoint?.seconds ?? 0) <= CHECKPOINT_SECONDS;
    if (isNear || !(await this.jump(seconds))) await this.resume(checkpoint);
    await this.passOver(seconds);
    // A checkpoint or a landing on the very last block leaves nothing to read.
    if (this.pending.length === 0 && checkpoint) await this.seek(checkpoint.seconds - CHECKPOINT_SECONDS);
  }

  private async placeBatch(): Promise<Packet[]> {
    const packets: Packet[] = [];
    while (packets.length < MAX_BATCH_PACKETS) {
      const heldCount = this.blocks.length - this.blockIndex;
      if (heldCount === 0 || (heldCount === 1 && this.placer.needsNext(this.blocks[this.blockIndex]))) {
        if (packets.length > 0) break;
        if (await this.readMore()) continue;
        if (heldCount === 0) break;
      }
      const block = this.blocks[this.blockIndex++];
      this.placer.place(block, this.blocks[this.blockIndex], packets);
      if (block.bookmark !== undefined && !this.hasJumped) this.addCheckpoint(block.bookmark);
    }
    return packets;
  }

  private async readMore(): Promise<boolean> {
    const more = await this.source.read();
    this.blocks = this.blocks.slice(this.blockIndex).concat(more);
    this.blockIndex = 0;
    return more.length > 0;
  }

  /** The first blocks after the source has moved. They are still to be placed. */
  private async firstBlocks(blockCount: number): Promise<Block<Bookmark>[]> {
    this.blocks = [];
    this.blockIndex = 0;
    while (this.blocks.length < blockCount && (await this.readMore()));
    return this.blocks.slice(0, blockCount);
  }

  private addCheckpoint(bookmark: Bookmark): void {
    const { seconds } = this.placer;
    if (seconds < (this.checkpoints.at(-1)?.seconds ?? 0) + CHECKPOINT_SECONDS) return;
    this.checkpoints.push({ bookmark, seconds, state: this.placer.snapshot() });
  }

  private async resume(checkpoint: Checkpoint<Bookmark> | undefined): Promise<void> {
    this.source.resume(checkpoint?.bookmark);
    this.hasJumped = false;
    await this.firstBlocks(checkpoint ? 1 : 0);
    if (checkpoint && this.blocks.length > 0) this.continueAfterFirstBlock(checkpoint.state);
    else this.placer = new BlockPlacer(this.timing);
  }

  private continueAfterFirstBlock(state: PlacerState): void {
    this.placer = BlockPlacer.after(this.blocks[0], this.timing, state);
    this.blockIndex = 1;
  }

  /** Goes by the stamps to a block at or before `seconds`. Returns false if its position cannot be known for sure. */
  private async jump(seconds: number): Promise<boolean> {
    if (!this.head) {
      this.source.resume();
      this.head = { survey: survey(await this.firstBlocks(SURVEY_BLOCKS), this.timing) };
    }
    const head = this.head.survey;
    if (!head || !(await this.keepsTime(head, seconds))) return false;
    let time = seconds + head.afterAll.clock.offset;
    for (const margin of JUMP_MARGINS_SECONDS) {
      if (!(await this.source.jump(time - margin, 0))) return false;
      const blocks = await this.firstBlocks(SURVEY_BLOCKS);
      const landing = survey(blocks, this.timing);
      const state = landing && align(head, landing, this.timing);
      if (state) {
        this.continueAfterFirstBlock(state);
        this.hasJumped = true;
        if (this.placer.seconds <= seconds) return true;
      }
      time = Math.min(time, blocks[0]?.time ?? time);
    }
    return false;
  }

  private async keepsTime(head: Survey, seconds: number): Promise<boolean> {
    if (isFrameExact(head, this.timing) || seconds <= this.witnessedSeconds) return true;
    for (const share of WITNESS_SHARES) {
      const witnessSeconds = seconds * share;
      if (!(await this.source.jump(witnessSeconds + head.afterAll.clock.offset, witnessSeconds * WITNESS_LEEWAY)))
        return false;
      const witness = survey(await this.firstBlocks(SURVEY_BLOCKS), this.timing);
      if (witness && !align(head, witness, this.timing)) return false;
    }
    this.witnessedSeconds = seconds;
    return true;
  }

  /** Drops packets up to the last that starts at or before `seconds`. */
  private async passOver(seconds: number): Promise<void> {
    for (let packets = await this.placeBatch(); packets.length > 0; packets = await this.placeBatch()) {
      const laterIndex = packets.findIndex(({ position, sampleRate }) => position / sampleRate > seconds);
      if (laterIndex >= 0) {
        this.pending = laterIndex > 0 ? packets.slice(laterIndex - 1) : this.pending.concat(packets);
        return;
      }
      this.pending = packets.slice(-1);
    }
  }
}
