namespace TrainLoop.Trainer;

internal static class Grid
{
    public static T[,] Of<T>(int rows, int columns, Func<int, int, T> value)
    {
        var grid = new T[rows, columns];
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < columns; column++)
                grid[row, column] = value(row, column);
        }

        return grid;
    }
}
