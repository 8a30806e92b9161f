using System.Text.Json.Serialization;

namespace TrainLoop.Trainer;

/// <summary>How a file becomes the model's inputs. It is saved with the model, so that predictions read new files as training did.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(TableFormat), "table")]
[JsonDerivedType(typeof(ImageFormat), "images")]
[JsonDerivedType(typeof(TextFormat), "text")]
[JsonDerivedType(typeof(GraphFormat), "graphs")]
[JsonDerivedType(typeof(TensorFormat), "tensors")]
internal abstract record InputFormat
{
    /// <summary>The shape of one sample's input.</summary>
    public abstract long[] Shape();

    /// <summary>Reads every sample of a file, without labels.</summary>
    public abstract LabelledDataset ReadUnlabelled(string path, Setting options, ICollection<string> notes);
}

/// <summary>A format with a sample in each row of a table.</summary>
internal abstract record RowFormat : InputFormat
{
    /// <summary>The columns that it reads.</summary>
    public abstract string[] Needs();

    public abstract Samples Encode(Table table, int[] rows, Setting options, ICollection<string> notes);

    public override LabelledDataset ReadUnlabelled(string path, Setting options, ICollection<string> notes)
    {
        Table table = TableReader.Read(path, TableOptions.From(options), notes, Needs());
        return new LabelledDataset(Encode(table, table.AllRows, options, notes), new float[table.RowCount, 0]);
    }
}

/// <summary>Inputs that a program supplied, and that no file describes.</summary>
internal sealed record TensorFormat(long[] Sizes) : InputFormat
{
    public override long[] Shape() => Sizes;

    public override LabelledDataset ReadUnlabelled(string path, Setting options, ICollection<string> notes) =>
        throw new TrainerException("This run was trained on a program's own dataset, so it cannot read files. Predict with that program's loop.");
}
