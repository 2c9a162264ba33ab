import { withChange, type Region } from './region.js';
import type { Step, StepOf } from './step.js';

/** What a step makes of the region that it names. */
export const afterStep = (region: Region, step: StepOf<'remap' | 'setPages'>): Region =>
  step.op === 'remap' ? withChange(region, step) : ({ ...region, pages: step.pages } as Region);

/** A map's regions as steps change them. What a remapper does is not followed. */
export class ChangingMap {
  private saved: readonly Region[] | undefined;

  constructor(public regions: readonly Region[]) {}

  /** Returns whether the step may have changed a region. */
  follow(step: Step): boolean {
    const { regions, saved } = this;
    if (step.op === 'save') this.saved = regions;
    else if (step.op === 'restore' && saved)
      this.regions = saved.map((old, i) => withPagesOf(regions[i] as Region, old));
    else if (step.op === 'remap' || step.op === 'setPages')
      this.regions = regions.map((region) =>
        region.name === step.region ? afterStep(region, step) : region,
      );
    return this.regions !== regions;
  }
}

/** An IOMMU's pages are its device's, so a restore leaves them as they are `now`. */
export const withPagesOf = (now: Region, saved: Region): Region =>
  now.kind === 'iommu' && saved.kind === 'iommu' ? { ...saved, pages: now.pages } : saved;
