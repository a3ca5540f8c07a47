import { determinant, Matrix, SingularValueDecomposition } from "ml-matrix";
import { InputError } from "../../errors.js";

/** The rotation and shift, with no change of scale, that take `from` nearest to `to` (Umeyama, 1991), applied to `from`. */
export function alignRigidly(from: number[][], to: number[][]): number[][] {
  const [source, target] = [new Matrix(from), new Matrix(to)];
  const targetCentre = target.mean("column");
  source.subRowVector(source.mean("column"));
  const covariance = target.subRowVector(targetCentre).transpose().mmul(source);
  // ml-matrix's decompositions never return on NaN.
  if (!covariance.to1DArray().every((entry) => Math.abs(entry) < 1e100))
    throw new InputError("The positions are too large to align.");
  const { leftSingularVectors: left, rightSingularVectors: right } = new SingularValueDecomposition(covariance);
  // Without this sign the best fit could be a mirror image.
  const handedness = Math.sign(determinant(left) * determinant(right));
  const rotation = left.mmul(Matrix.diag([1, 1, handedness])).mmul(right.transpose());
  return source.mmul(rotation.transpose()).addRowVector(targetCentre).to2DArray();
}
