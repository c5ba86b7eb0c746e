# shellcheck shell=bash
# Spark, which runs the query of `cinch digest --sql spark` in local mode. conda-forge's package brings no Java.
conda_tool pyspark 4.1.2
conda_tool openjdk 17
export CINCH_SPARK=$CINCH_TOOLS/pyspark-4.1.2 CINCH_SPARK_JAVA=$CINCH_TOOLS/openjdk-17/lib/jvm
