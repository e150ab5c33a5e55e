"""lssqp's own result file.

Read results, which is the format, and then archive, which reads its arrays without trusting them. packs keeps
many result files in one archive, for batches.
"""
