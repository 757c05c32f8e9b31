using System.Text;

namespace Mq.Host.Text;

/// <summary>Reads a configuration file, whatever its encoding and line ends.</summary>
internal static class ConfigText
{
    private const int MaxBytes = 1 << 20;

    /// <summary>The text with LF line ends, and every line at its own number.</summary>
    public static string Read(string path)
    {
        var reader = new LineReader(Load(path), MaxBytes, encodingSetting: "");
        var text = new StringBuilder();
        var lastNumber = 1L;
        foreach (var line in reader.ReadAllAsync().ToBlockingEnumerable())
        {
            if (line.Problem is not null)
                throw new ConfigException(line.Problem);
            // The reader skips blank lines, so their line ends are put back here.
            text.Append('\n', (int)(line.Number - lastNumber));
            text.Append(Encoding.UTF8.GetString(line.Body));
            lastNumber = line.Number;
        }
        return text.ToString();
    }

    private static MemoryStream Load(string path)
    {
        try
        {
            using var file = File.OpenRead(path);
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
