using System.Text;
using Mq.Host.FileSystem;

namespace Mq.Host.Text;

/// <summary>Reads a configuration file, whatever its encoding and line ends.</summary>
internal static class ConfigText
{
    private const int MaxBytes = 1 << 20;

    /// <summary>The text with LF line ends, and every line at its own number.</summary>
    public static string Read(string path)
    {
        var buffer = new ReadBuffer(Load(path), offset: 0);
        var scanner = new TextScanner(buffer, encoding: null, start: default);
        // In UTF-8, a character of UTF-16 takes up to half as much again.
        var lines = new LineSplitter(scanner, 2 * MaxBytes, encodingSetting: "");
        var text = new StringBuilder();
        var end = InputEnd.NotReached;
        while (end != InputEnd.Final)
        {
            end = buffer.Fill();
            while (lines.Next(end) is { } line)
            {
                if (line.Problem is not null)
                    throw new ConfigException(line.Problem);
                text.Append(line.Number > 1 ? "\n" : "").Append(line.IsBlank ? "" : line.ToString());
            }
        }
        return text.ToString();
    }

    private static MemoryStream Load(string path)
    {
        try
        {
            using var file = UnlockedFile.OpenRead(path);
            var bytes = new byte[MaxBytes + 1];
            var count = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            if (count > MaxBytes)
                throw new ConfigException("the file is larger than the limit of 1 MiB.");
            return new MemoryStream(bytes, 0, count);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            if (Directory.Exists(path))
                throw new ConfigException("this is a folder, not a configuration file.");
            if (!File.Exists(path))
                throw new ConfigException("there is no such file.");
            throw new ConfigException($"the file cannot be read: {e.Message}");
        }
    }
}
