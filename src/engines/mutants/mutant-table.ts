import { API_MUTANTS } from './api-mutants.js';
import { LOOKUP_MUTANTS } from './lookup-mutants.js';
import type { Mutant } from './mutant.js';
import { TRANSACTION_MUTANTS } from './transaction-mutants.js';

export const MUTANTS: readonly Mutant[] = [...LOOKUP_MUTANTS, ...TRANSACTION_MUTANTS, ...API_MUTANTS];
