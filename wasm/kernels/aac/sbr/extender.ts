import { Element, ElementType } from '../element';
import { FrameLayout } from '../syntax/windows';
import { Sbr } from './sbr';
import { SbrSetup } from './setup';

/** Runs the elements of a stream through SBR. */
@unmanaged
export class SbrExtender {
  setup: SbrSetup;

  /** `joinedLate` says that the decoder has not seen the beginning of the stream. */
  constructor(
    core: FrameLayout,
    isDownsampled: bool,
    private allowsPs: bool,
    private joinedLate: bool,
  ) {
    this.setup = new SbrSetup(core, isDownsampled);
  }

  /** `blockNumber` counts from the beginning of the stream. Only an element that `isAlone` can become stereo. */
  extend(element: Element, blockNumber: i32, isAlone: bool): void {
    if (!element.sbr) element.sbr = new Sbr(this.setup, element.channelCount);
    const sbr = changetype<Sbr>(element.sbr);
    const allowsPs = this.allowsPs && isAlone && element.type === ElementType.Single;
    if (element.sbrEndBit > 0) sbr.readPayload(element.sbrStartBit, element.sbrEndBit, allowsPs);
    else sbr.skipPayload();
    for (let index = 0; index < element.channelCount; index++) {
      sbr.run(index, element.channels[index].overlap.samples, blockNumber * this.setup.slotCount, this.joinedLate);
    }
  }
}
