namespace Mq.Host.FileSystem;

/// <summary>
/// Opens files of lines for appending. Callers open one for each batch, so that it can be rotated at any time.
/// </summary>
internal static class AppendFile
{
    private const int BufferBytes = 64 << 10;

    /// <summary>Creates the file and its folder if they are missing, and seeks to its end.</summary>
    public static FileStream Open(string path)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        var file = new FileStream(
            path,
            FileMode.OpenOrCreate,
            FileAccess.ReadWrite,
            FileShare.ReadWrite | FileShare.Delete,
            BufferBytes
        );
        if (file.CanSeek)
            file.Seek(0, SeekOrigin.End);
        return file;
    }

    /// <summary>Ends a last line that a crash has torn, so that the next does not run into it.</summary>
    public static void EndTornLine(FileStream file)
    {
        if (EndsInTornLine(file))
            file.WriteByte((byte)'\n');
    }

    public static bool EndsInTornLine(FileStream file)
    {
        if (!file.CanSeek || file.Length == 0)
            return false;
        file.Seek(-1, SeekOrigin.End);
        return file.ReadByte() != '\n';
    }
}
