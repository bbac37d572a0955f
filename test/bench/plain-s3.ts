// Runs in a pod: the seconds that the AWS SDK takes to move a file up and down, in parts as `aws s3 cp` does.
import { randomBytes, randomUUID } from "node:crypto";
import { createReadStream, createWriteStream, openSync, statSync, writeSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import {
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  S3Client,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import pLimit from "p-limit";

const MIB = 2 ** 20;
const PART = 16 * MIB;

async function main(endpoint: string, mib: number): Promise<void> {
  const { AWS_ACCESS_KEY_ID: accessKeyId = "", AWS_SECRET_ACCESS_KEY: secretAccessKey = "" } = process.env;
  const credentials = { accessKeyId, secretAccessKey };
  // With no checksums, which Baton does compute.
  const checks = { requestChecksumCalculation: "WHEN_REQUIRED", responseChecksumValidation: "WHEN_REQUIRED" } as const;
  const s3 = new S3Client({ endpoint, credentials, region: "us-east-1", forcePathStyle: true, ...checks });
  const object = { Bucket: "baton", Key: `bench-${randomUUID()}` };
  const [file, block, size] = [openSync("/files/up", "w"), randomBytes(MIB), mib * MIB];
  for (let written = 0; written < mib; written++) writeSync(file, block);

  const began = performance.now();
  const { UploadId } = await s3.send(new CreateMultipartUploadCommand(object));
  const Parts = await pLimit(4).map(Array.from({ length: Math.ceil(size / PART) }), async (_, at) => {
    const [start, ContentLength, PartNumber] = [at * PART, Math.min(PART, size - at * PART), at + 1];
    const Body = createReadStream("/files/up", { start, end: start + ContentLength - 1, highWaterMark: MIB });
    const { ETag } = await s3.send(new UploadPartCommand({ ...object, UploadId, PartNumber, ContentLength, Body }));
    return { ETag, PartNumber };
  });
  await s3.send(new CompleteMultipartUploadCommand({ ...object, UploadId, MultipartUpload: { Parts } }));
  const { Body } = await s3.send(new GetObjectCommand(object));
  await pipeline(Body as NodeJS.ReadableStream, createWriteStream("/files/down"));
  const seconds = (performance.now() - began) / 1000;

  await s3.send(new DeleteObjectCommand(object));
  if (statSync("/files/down").size !== size) throw new Error("the download has another size");
  console.log(`seconds ${seconds}`);
}

void main(process.argv[2], Number(process.argv[3]));
