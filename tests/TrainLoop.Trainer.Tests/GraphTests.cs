using System.IO.Compression;
using TrainLoop.Models;

namespace TrainLoop.Trainer.Tests;

public sealed class GraphTests : IDisposable
{
    private readonly Workspace _work = new();

    public void Dispose() => _work.Dispose();

    [Fact]
    public void An_undirected_edge_goes_both_ways_once()
    {
        _work.Write("g.jsonl", """
            {"nodes": [[0, 1], [2, 0]], "edges": [[0, 1]], "edge_features": [3], "label": true}

            {"nodes": [[0, 0]], "label": null}
            {"nodes": [[1, 0], [1, 0]], "edges": [[0, 1], [1, 0]], "edge_features": [1, 1], "label": 0}
            """);
        TrainerData data = _work.Load("graphs", "train: g.jsonl");
        var batch = (GraphBatch)Whole(data.Train);
        Assert.Equal([0, 1, 1, 0, 2, 3, 3, 2], batch.Edges.data<long>());
        Assert.Equal([3, 3, 1, 1], batch.EdgeFeatures!.data<long>());
        Assert.Equal([1, 0], Values(batch.Target));
        Assert.Equivalent(new GraphFormat([3, 2], [4], [0, 4]), data.Format);
        Assert.Equal(3, ((GraphBatch)Whole(_work.Load("graphs", "train: g.jsonl, directed: true").Train)).Edges.size(0));
    }

    [Theory]
    [InlineData("""{"nodes": [1, 2], "edges": [[0, 2]]}""", "node 2")]
    [InlineData("""{"nodes": [1, 0.5]}""", "'0.5'")]
    [InlineData("""{"nodes": [[1], [1, 2]]}""", "same number of features")]
    [InlineData("""{"nodes": [[1, 2]]}""", "2 features")]
    [InlineData("""{"nodes": [-1]}""", "from 0")]
    [InlineData("""{"nodes": []}""", "no node")]
    [InlineData("""{"node": [1]}""", "Did you mean 'nodes'?")]
    [InlineData("""{"nodes": [1], "label": "maybe"}""", "maybe")]
    [InlineData("""{"nodes": [1], "nodes": [1]}""", "each key once")]
    [InlineData("""{"nodes": [1""", "JSON")]
    public void A_mistake_is_named_with_its_line(string graph, string part)
    {
        _work.Write("g.jsonl", $"{{\"nodes\": [1], \"label\": 1}}\n{graph}\n");
        Mistaken(() => _work.Load("graphs", "train: g.jsonl"), "g.jsonl, line 2", part);
    }

    [Theory]
    [InlineData("ogbg-moltox21", new float[] { 1, 0 })]
    [InlineData("ogbg-molmuv", new float[] { 0, 1 })]
    public void A_benchmark_set_keeps_one_label_and_drops_the_graphs_without_it(string name, float[] labels)
    {
        void Write(string file, string text)
        {
            using var packed = new GZipStream(File.OpenWrite(_work.Write($"data/{name.Replace('-', '_')}/{file}.csv.gz", "")), CompressionMode.Compress);
            packed.Write(System.Text.Encoding.ASCII.GetBytes(text.Replace(' ', '\n') + "\n"));
        }

        Write("raw/num-node-list", "2 1 2 1");
        Write("raw/num-edge-list", "1 0 1 0");
        Write("raw/node-feat", string.Join(' ', Enumerable.Range(5, 6).Select(atom => $"{atom},0,4,5,3,0,2,0,0")));
        Write("raw/edge", "0,1 1,0");
        Write("raw/edge-feat", "0,0,0 3,0,1");
        Write("raw/graph-label", "1.0,0.0 ,1.0 0.0, 1.0,1.0");
        Write("split/scaffold/train", "0 1 2");
        Write("split/scaffold/valid", "3");
        TrainerData data = _work.Load(name, splits: "val");
        Assert.Equal(labels, Labels(data.Train));
        Assert.Equal(name == "ogbg-molmuv" ? [0, 1, 1, 0] : [0, 1, 1, 0, 3, 2, 2, 3], ((GraphBatch)Whole(data.Train)).Edges.data<long>().ToArray());
        Assert.Equal(10, Whole(data.Evaluation["val"]).Input[0, 0].item<long>());

        Write("raw/edge", "0,1");
        Mistaken(() => _work.Load(name), "edge.csv.gz, line 2", "ends too early");
    }

    [Theory]
    [InlineData("name: gcn, jk: null, norm: null")]
    [InlineData("name: gin, jk: cat, graph_pooling: sum")]
    [InlineData("name: gine, act: leaky_relu, act_first: true")]
    [InlineData("name: graphsage, graph_pooling: set2set")]
    [InlineData("name: gat, heads: 2, v2: true")]
    [InlineData("name: mpnn")]
    [InlineData("name: pna")]
    [InlineData("name: deepergcn, block: res+, aggr: power, p: 2")]
    public void A_graph_model_trains_from_files_and_predicts(string model)
    {
        // A graph is positive if it has an atom of kind 2.
        string graphs = _work.Write("g.jsonl", string.Concat(Enumerable.Range(0, 24).Select(i =>
            $$"""{"id": "m{{i}}", "nodes": [{{i / 2 % 2}}, {{i % 2 * 2}}, {{i / 4 % 2}}], "edges": [[0, 1], [1, 2]], "label": {{i % 2}}}""" + "\n")));
        Succeeds("train", "--config_file", _work.Write("run.yaml", $$$"""
            dataset: {name: graphs, kwargs: {train: g.jsonl, val: g.jsonl}}
            model: { {{{model}}}, emb_dim: 8, num_layers: 2, dropout: 0}
            training: {loss: CrossEntropyLoss, optimizer: Adam, optimizer_kwargs: {lr: 0.02}, batch_size: 8, epochs: 8}
            """));
        Assert.InRange(_work.Result("val/AUROC", "output/run_graph"), 0.95, 1);
        Assert.Equal(_work.Result("val/AUROC", "output/run_graph"), _work.Result("train/AUROC", "output/run_graph"));
        string[] predicted = Succeeds("predict", "--run", _work["output/run_graph"], "--input", graphs).Split('\n')[..^1];
        Assert.Equal(File.ReadLines(_work["output/run_graph/predictions-val.csv"]).Select(line => line[..line.LastIndexOf(',')]), predicted);
        Assert.StartsWith("1,m0,", predicted[1], StringComparison.Ordinal);
    }
}
