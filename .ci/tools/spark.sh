# shellcheck shell=bash
# Spark, which runs the query of `cinch digest --sql spark` in local mode. It brings its own Java and Python.
spark_dir=$CINCH_TOOLS/pyspark-4.1.2
path_without_spark=$PATH
conda_tool pyspark 4.1.2 openjdk=17
PATH=$path_without_spark
export CINCH_SPARK_PREFIX=$spark_dir
