#include "aead.h"

#include <dlfcn.h>
#include <stddef.h>

enum { DECRYPT = 0, ENCRYPT = 1, EVP_CTRL_AEAD_GET_TAG = 0x10, EVP_CTRL_AEAD_SET_TAG = 0x11 };

/* These calls are the same from OpenSSL 1.1 on. */
static struct {
    const void *(*EVP_aes_256_gcm)(void);
    struct aead *(*EVP_CIPHER_CTX_new)(void);
    void (*EVP_CIPHER_CTX_free)(struct aead *);
    int (*EVP_CIPHER_CTX_ctrl)(struct aead *, int command, int size, void *data);
    int (*EVP_CipherInit_ex)(struct aead *, const void *cipher, void *engine, const uint8_t *key,
                             const uint8_t *nonce, int direction);
    int (*EVP_CipherUpdate)(struct aead *, uint8_t *out, int *out_size, const uint8_t *in, int in_size);
    int (*EVP_CipherFinal_ex)(struct aead *, uint8_t *out, int *out_size);
} openssl;

static bool load_openssl(void)
{
    /* Never the name without a version: macOS aborts the process that loads that. */
    static const char *const names[] = {"libcrypto.so.3", "libcrypto.so.1.1", "libcrypto.3.dylib"};
    static bool loaded;
    for (size_t i = 0; !loaded && i < sizeof names / sizeof *names; i++) {
        void *library = dlopen(names[i], RTLD_NOW | RTLD_LOCAL);
#define FIND(name) (openssl.name = (__typeof__(openssl.name))dlsym(library, #name))
        loaded = library && FIND(EVP_aes_256_gcm) && FIND(EVP_CIPHER_CTX_new) && FIND(EVP_CIPHER_CTX_free) &&
                 FIND(EVP_CIPHER_CTX_ctrl) && FIND(EVP_CipherInit_ex) && FIND(EVP_CipherUpdate) &&
                 FIND(EVP_CipherFinal_ex);
    }
    return loaded;
}

struct aead *aead_new(const uint8_t key[AEAD_KEY_SIZE])
{
    struct aead *aead = load_openssl() ? openssl.EVP_CIPHER_CTX_new() : NULL;
    if (aead && openssl.EVP_CipherInit_ex(aead, openssl.EVP_aes_256_gcm(), NULL, key, NULL, ENCRYPT) != 1) {
        aead_free(aead);
        return NULL;
    }
    return aead;
}

void aead_free(struct aead *aead)
{
    if (aead)
        openssl.EVP_CIPHER_CTX_free(aead); /* which wipes the key */
}

static bool transform(struct aead *aead, const struct aead_message *message, int direction)
{
    uint8_t *secret = message->data + message->associated_size;
    int size;
    return openssl.EVP_CipherInit_ex(aead, NULL, NULL, NULL, message->nonce, direction) == 1 &&
           openssl.EVP_CipherUpdate(aead, NULL, &size, message->data, message->associated_size) == 1 &&
           (!message->secret_size ||
            openssl.EVP_CipherUpdate(aead, secret, &size, secret, message->secret_size) == 1);
}

static bool finish(struct aead *aead)
{
    uint8_t rest[16]; /* GCM holds nothing back */
    int size;
    return openssl.EVP_CipherFinal_ex(aead, rest, &size) == 1;
}

bool aead_seal(struct aead *aead, const struct aead_message *message)
{
    return transform(aead, message, ENCRYPT) && finish(aead) &&
           openssl.EVP_CIPHER_CTX_ctrl(aead, EVP_CTRL_AEAD_GET_TAG, AEAD_TAG_SIZE, message->tag) == 1;
}

bool aead_open(struct aead *aead, const struct aead_message *message)
{
    if (!transform(aead, message, DECRYPT))
        return false;
    if (openssl.EVP_CIPHER_CTX_ctrl(aead, EVP_CTRL_AEAD_SET_TAG, AEAD_TAG_SIZE, message->tag) == 1 &&
        finish(aead))
        return true;
    /* Leave no unverified plaintext behind: the same key stream once more restores the ciphertext. */
    transform(aead, message, DECRYPT);
    return false;
}
