"""Build a collection on Spark in local mode, and look another DataFrame's keys up in it."""

import tempfile

import oneprobe.spark
from pyspark.sql import SparkSession

spark = SparkSession.builder.master("local[2]").getOrCreate()
users = spark.range(10_000).selectExpr("id", "concat('user ', id) AS name")
orders = spark.createDataFrame([(7, "tea"), (10_000, "jam")], "user_id long, item string")

with tempfile.TemporaryDirectory() as folder:
    oneprobe.spark.write(users, folder, key="id", value="name", shards=4)
    for order in oneprobe.spark.lookup(orders, folder, key="user_id", value="name").collect():
        print(f"{order.item}: {order.name}")
