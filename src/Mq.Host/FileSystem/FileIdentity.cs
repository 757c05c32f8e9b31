using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Mq.Host.FileSystem;

/// <summary>Tells files apart whatever they are renamed to, which .NET has no call for.</summary>
internal static class FileIdentity
{
    private const int EmptyPath = 0x1000;
    private const uint WantInode = 0x100;
    private const uint WantBirth = 0x800;

    /// <summary>Equal for two handles of one file, across restarts too. The device is left out, as its number can change at boot.</summary>
    public static string Of(SafeFileHandle file)
    {
        var facts = new byte[256];
        // struct statx is the same on every architecture. Inode numbers are reused at once, so the birth time goes with them.
        if (
            OperatingSystem.IsLinux()
            && Statx((int)file.DangerousGetHandle(), [0], EmptyPath, WantInode | WantBirth, facts) == 0
        )
        {
            var born =
                (BitConverter.ToUInt32(facts, 0) & WantBirth) == 0
                    ? ""
                    : $"{BitConverter.ToInt64(facts, 80)}.{BitConverter.ToUInt32(facts, 88)}";
            return $"{BitConverter.ToUInt64(facts, 32)}@{born}";
        }
        // BY_HANDLE_FILE_INFORMATION ends with the file index.
        if (OperatingSystem.IsWindows() && GetFileInformationByHandle(file, facts))
            return $"{BitConverter.ToUInt32(facts, 44)}.{BitConverter.ToUInt32(facts, 48)}";
        // On Linux, .NET's creation time moves with every write.
        return OperatingSystem.IsLinux() ? "" : $"@{File.GetCreationTimeUtc(file).Ticks}";
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int descriptor, byte[] path, int flags, uint mask, [Out] byte[] facts);

    [DllImport("kernel32")]
    private static extern bool GetFileInformationByHandle(SafeFileHandle file, [Out] byte[] facts);
}
